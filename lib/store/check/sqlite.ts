import { existsSync } from 'node:fs';
import { Hl7Error } from '../../errors';
import { checkVersion } from '../schema';
import { all, first } from '../sql';
import { isDamage, type Connection } from '../sqlite/connection';
import { openForReading } from '../sqlite/file';
import { checkCounters, checkDigests, unlessDamaged, type OnProgress, type Source } from './check';
import { emptyReport, type Report } from './report';

const MOST_FAULTS = 20;

export function sourceOf(database: Connection): Source {
  return { drive: (steps) => database.drive(steps), isDamage, staged: true };
}

/** Opening a path would create a file there. */
export function checkExists(path: string): void {
  if (!existsSync(path)) throw new Hl7Error('CHECK_FAILED', `There is no file ${path}`);
}

/** Nothing if the page that holds the format is damaged. */
export async function formatOf(source: Source, table = 'schema_version'): Promise<number | undefined> {
  const version = (await unlessDamaged(source, first<{ version: number }>(`SELECT version FROM ${table}`)))?.version;
  checkVersion(version ?? 0);
  return version;
}

export async function checkFile(path: string, onProgress: OnProgress): Promise<Report> {
  checkExists(path);
  const { connection, close } = openForReading(path);
  try {
    const [source, report] = [sourceOf(connection), emptyReport()];
    await formatOf(source);
    onProgress({ task: 'pages and indexes', done: 0, total: 1 });
    const select = `SELECT integrity_check AS text FROM pragma_integrity_check LIMIT ${MOST_FAULTS}`;
    const found = await unlessDamaged(source, all<{ text: string }>(select));
    const lines = found?.flatMap(({ text }) => text.split('\n')).slice(0, MOST_FAULTS) ?? ['the file is malformed'];
    report.faults = lines.flatMap((line) => (line === 'ok' || line.startsWith('***') ? [] : `SQLite says: ${line}.`));
    onProgress({ task: 'pages and indexes', done: 1, total: 1 });
    await checkDigests(source, report, onProgress);
    await checkCounters(source, report);
    return report;
  } finally {
    close();
  }
}
