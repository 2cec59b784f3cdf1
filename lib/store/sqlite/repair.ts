// What the writing thread does about files that are lost or damaged. Afterwards the store has to be opened anew.
import { copyFileSync, linkSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { Hl7Error } from '../../errors';
import { summaryOf } from '../check/report';
import { FOR_DAMAGED_FILES, salvage } from '../check/salvage';
import type { Connection } from './connection';
import { createPrivate, syncFile, syncFolder } from './disk';
import { emptyLog, openForReading, takeLock } from './file';
import type { FileWatch } from './file-watch';

const beside = (path: string, what: string): string =>
  `${path}.${what}-${new Date().toISOString().replace(/[-:.]/g, '')}`;

/** A log that was left there would be taken for the new file's. */
function putInPlace(file: string, path: string): void {
  for (const suffix of ['-wal', '-shm']) rmSync(path + suffix, { force: true });
  syncFolder(dirname(path));
  renameSync(file, path);
  syncFolder(dirname(path));
}

function mergeLog(database: Connection): void {
  if (!emptyLog(database)) throw new Error('another program is reading the store');
}

/** Gets everything back into a file at the store's path. The open connection can still read files that were deleted. */
export function rescue(database: Connection, watch: FileWatch): void {
  if (watch.hasMainFile && !watch.isReplaced) return mergeLog(database);
  const copy = beside(watch.path, 'rescued');
  try {
    createPrivate(copy);
    database.run('VACUUM INTO ?', [copy]);
    syncFile(copy);
  } catch (error) {
    rmSync(copy, { force: true });
    throw error;
  }
  if (!watch.isReplaced) return putInPlace(copy, watch.path);
  throw new Hl7Error(
    'STORE_REPLACED',
    `Another file has taken the store's place. Its messages were saved in ${copy}. Stop Node-RED, and choose between the two`,
  );
}

/** Puts what can be read of a damaged store in its place, and keeps the damaged file. Returns what became of it. */
export async function rebuild(path: string): Promise<string> {
  const [rebuilt, damaged] = [`${path}.rebuilt`, beside(path, 'damaged')];
  const lock = takeLock(path);
  try {
    const file = openForReading(path);
    try {
      file.connection.exec(FOR_DAMAGED_FILES);
      mergeLog(file.connection);
    } finally {
      file.close();
    }
    rmSync(rebuilt, { force: true });
    const report = await salvage(path, rebuilt);
    // To go on would resume links that were suspended, and forget sequence numbers.
    if (report.unreadable.channels) throw new Error('the state of its links cannot be read. Run hl7-check-store');
    try {
      linkSync(path, damaged);
    } catch {
      copyFileSync(path, damaged);
    }
    putInPlace(rebuilt, path);
    return `The store was damaged, and has been rebuilt. ${summaryOf(report)} The damaged file is kept as ${damaged}`;
  } finally {
    rmSync(rebuilt, { force: true });
    lock.close();
  }
}
