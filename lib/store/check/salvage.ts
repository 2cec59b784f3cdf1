// Copies what can be read of a damaged SQLite store into a new file.
import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { Hl7Error } from '../../errors';
import { ALTERED } from '../digest';
import { setAside } from '../operations/damage';
import { MESSAGE_STATES } from '../records';
import { migrate, SCHEMA_VERSION } from '../schema';
import { all, change } from '../sql';
import { Committer } from '../sqlite/committer';
import { Connection, isDamage, isUnfitRow } from '../sqlite/connection';
import { createPrivate, syncFile, syncFolder } from '../sqlite/disk';
import { DIALECT } from '../sqlite/file';
import { Transaction } from '../transaction';
import { checkDigests, firstReadable, storedBytesIn, unlessDamaged, visitIds } from './check';
import type { OnProgress, Source } from './check';
import { ROW_LOST, restoreLostRows } from './lost-rows';
import { emptyReport, type Report } from './report';
import { formatOf, sourceOf } from './sqlite';

/** Their ids come from the same counter, so each says how far the others go. */
const BY_MESSAGE_ID = ['messages', 'bodies'];
/** How far to look in a table whose end cannot be read. The insert buffer never holds as many. */
const ROWS_ASSUMED = 1000;

/** With the first, SQLite reads a file that was cut short, or in which an index's definition is garbled. */
export const FOR_DAMAGED_FILES = 'PRAGMA writable_schema = ON; PRAGMA cell_size_check = ON';

const namesFrom = (database: Connection, select: string): string[] =>
  database.drive(all<{ name: string }>(select)).map(({ name }) => name);

async function idsToTry(source: Source, table: string): Promise<[number, number]> {
  const highestIn = (name: string) => `SELECT max(rowid) FROM old.${name}`;
  const highest = await firstReadable(source, highestIn(table));
  if (highest !== undefined && table !== 'staged') return [1, highest];
  if (table !== 'staged' && !BY_MESSAGE_ID.includes(table)) return [1, ROWS_ASSUMED];
  const known = await Promise.all(
    [...BY_MESSAGE_ID.map(highestIn), 'SELECT last_id FROM old.counters'].map((one) => firstReadable(source, one)),
  );
  const last = highest ?? Math.max(...known.map((id) => id ?? 0));
  return [table === 'staged' ? Math.max(1, last - ROWS_ASSUMED) : 1, last];
}

/** Each row is looked up by its id. A scan would end early, and with no error, at an id that damage has made larger. */
async function copyTable(target: Connection, table: string, report: Report, onProgress?: OnProgress): Promise<void> {
  const source = {
    ...sourceOf(target),
    isDamage: (error: unknown) => isDamage(error) || isUnfitRow(error),
  };
  const columns = namesFrom(target, `SELECT name FROM pragma_table_info('${table}', 'main')`).join();
  const copy = `INSERT INTO main.${table} (${columns})
    WITH RECURSIVE ids (wanted) AS (SELECT ? UNION ALL SELECT wanted + 1 FROM ids WHERE wanted < ?)
    SELECT ${columns} FROM ids CROSS JOIN old.${table} AS found ON found.rowid = wanted`;
  const failed = await visitIds(
    await idsToTry(source, table),
    async (from, to) => (await unlessDamaged(source, change(copy, from, to))) !== undefined,
    (done, total) => onProgress?.({ task: table, done, total }),
  );
  if (failed.length > 0) report.unreadable[table] = failed;
}

const RECOUNT = `
  INSERT INTO counters (last_id, last_closed, stored_bytes) SELECT 0, 0, 0 WHERE NOT EXISTS (SELECT 1 FROM counters);
  UPDATE counters SET
    last_id = max(last_id + 0, (SELECT coalesce(max(id), 0) FROM messages), (SELECT coalesce(max(id), 0) FROM bodies)),
    last_closed = max(last_closed + 0, (SELECT coalesce(max(closed_order + 0), 0) FROM messages),
      (SELECT coalesce(max(followed_through + 0), 0) FROM channels)),
    stored_bytes = ${storedBytesIn({ staged: true })}`;

/** A finished message is only marked, since it was whole when it was delivered. */
function setAsideDamaged(target: Connection, report: Report, restored: number[]): void {
  const transaction = new Transaction('', Date.now());
  const states = MESSAGE_STATES.map((state) => `'${state}'`).join();
  const lostState = `UPDATE messages SET state = 'queued' WHERE state NOT IN (${states}) RETURNING id`;
  const inDoubt = [...restored, ...target.drive(all<{ id: number }>(lostState)).map(({ id }) => id)];
  for (const [ids, failure] of [
    [report.damaged, ALTERED],
    [inDoubt, ROW_LOST],
  ] as const) {
    for (const id of ids) if (target.drive(setAside(transaction, id, failure))) report.setAside.push(id);
  }
  target.drive(transaction.saveCounters());
  for (const id of report.damaged)
    target.run('UPDATE messages SET failure = ? WHERE id = ?', [JSON.stringify(ALTERED), id]);
  // The console shows a message only if it has a body.
  target.exec("INSERT OR IGNORE INTO bodies SELECT body_id, x'' FROM messages WHERE typeof(body_id) = 'integer'");
}

async function fill(target: Connection, path: string, onProgress?: OnProgress): Promise<Report> {
  const [source, report] = [sourceOf(target), emptyReport()];
  target.exec('PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF');
  target.exec(FOR_DAMAGED_FILES);
  target.run('ATTACH ? AS old', [path]);
  const format = (await formatOf(source, 'old.schema_version')) || SCHEMA_VERSION;
  target.drive(migrate(DIALECT, format));
  target.exec('DELETE FROM main.counters');
  // The index of patient IDs is built anew, since a copy might have gaps.
  const tables = `SELECT name FROM main.sqlite_schema
    WHERE type = 'table' AND name NOT IN ('schema_version', 'patient_ids', 'patient_index')`;
  for (const table of namesFrom(target, tables)) await copyTable(target, table, report, onProgress);
  target.exec('DELETE FROM main.staged WHERE id IN (SELECT id FROM main.messages)');
  const restored = await restoreLostRows(target);
  target.exec(`DETACH old; ${RECOUNT}`);
  target.drive(migrate(DIALECT));
  new Committer(target).catchUp();
  await checkDigests(source, report, onProgress);
  target.transact(() => setAsideDamaged(target, report, restored));
  target.exec(RECOUNT);
  return report;
}

/** The caller holds the store's lock. The damaged file keeps all that it has. */
export async function salvage(path: string, newPath: string, onProgress?: OnProgress): Promise<Report> {
  const taken = [newPath, `${newPath}-wal`].find((file) => existsSync(file));
  if (taken) throw new Hl7Error('CHECK_FAILED', `${taken} exists already. Name a new file`);
  createPrivate(newPath);
  const target = new Connection(newPath);
  try {
    const report = await fill(target, path, onProgress).finally(() => target.close());
    syncFile(newPath);
    syncFolder(dirname(newPath));
    return report;
  } catch (error) {
    rmSync(newPath, { force: true });
    throw error;
  }
}
