import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { Hl7Error } from '../../errors';
import type { Progress } from '../../progress-bar';
import { explain } from '../postgres/errors';
import { beginWithTables } from '../postgres/lock';
import { Session, type PostgresPlace } from '../postgres/session';
import { all, first, type Parameter, type Sql } from '../sql';
import type { Connection } from '../sqlite/connection';
import { openForReading, openForWriting } from '../sqlite/file';
import { TABLES, type Table } from './tables';

type Row = Record<string, Parameter>;

const BATCH_ROWS = 500;
const BATCH_BYTES = 8 * 2 ** 20;
/** No sender is waiting. */
const TIMEOUT_MS = 600_000;

const marks = (columns: unknown[]): string => `(${columns.map(() => '?').join()})`;

function* count({ name }: Table): Sql<number> {
  return (yield* first<{ count: number }>(`SELECT count(*) AS count FROM ${name}`))?.count ?? 0;
}

/** Opening any other database for writing would put our tables into it. */
function checkIsStore(path: string): void {
  if (!existsSync(path)) throw new Hl7Error('COPY_REFUSED', `There is no file ${path}`);
  let file;
  try {
    file = openForReading(path);
    file.connection.drive(all('SELECT version, last_id FROM schema_version, counters'));
  } catch {
    throw new Hl7Error('COPY_REFUSED', `${path} is not a store, or cannot be read`);
  } finally {
    file?.close();
  }
}

async function checkIsEmpty(target: Session): Promise<void> {
  for (const { name } of [...TABLES, { name: 'instances' }]) {
    if (name === 'counters' || (await target.rows(`SELECT 1 FROM ${name} LIMIT 1`)).length === 0) continue;
    const text = `The schema "${target.place.schema}" is in use: its table ${name} is not empty. Choose another, or drop it`;
    throw new Hl7Error('COPY_REFUSED', text);
  }
}

/** Rows are read one by one, since a single body may be larger than a whole batch should be. */
function* batchesOf(source: Connection, { name, key }: Table): Generator<Row[]> {
  const next = (last?: Row): Row | undefined => {
    const after = last ? `WHERE (${key.join()}) > ${marks(key)}` : '';
    const values = last ? key.map((column) => last[column]) : [];
    return source.drive(first<Row>(`SELECT * FROM ${name} ${after} ORDER BY ${key.join()} LIMIT 1`, ...values));
  };
  for (let row = next(); row;) {
    const batch: Row[] = [];
    for (let bytes = 0; row && batch.length < BATCH_ROWS && bytes < BATCH_BYTES; row = next(row)) {
      batch.push(row);
      for (const value of Object.values(row)) bytes += typeof value === 'number' ? 8 : (value?.length ?? 0);
    }
    yield batch;
  }
}

function withDigests(row: Row): Row {
  const digested = (value: Parameter) => (Buffer.isBuffer(value) ? createHash('sha256').update(value).digest() : value);
  return Object.fromEntries(Object.entries(row).map(([column, value]) => [column, digested(value)]));
}

async function copyTable(source: Connection, target: Session, table: Table, report: (progress: Progress) => void) {
  const { name, key } = table;
  const columns = source.drive(
    all<{ name: string; type: string }>(`SELECT name, type FROM pragma_table_info('${name}')`),
  );
  const names = columns.map((column) => column.name);
  const digests = columns.map((column) =>
    column.type === 'BLOB' ? `sha256(${column.name}) AS ${column.name}` : column.name,
  );
  const readBack = `SELECT ${digests.join()} FROM ${name} WHERE (${key.join()}) >= ${marks(key)} ORDER BY ${key.join()}`;
  const differs = () => new Hl7Error('COPY_FAILED', `The copy of the table ${name} differs from its source`);
  const total = source.drive(count(table));
  let copied = 0;
  if (total === 0) report({ task: name, done: copied, total });
  for (const batch of batchesOf(source, table)) {
    const values = batch.flatMap((row) => names.map((column) => row[column]));
    await target.rows(
      `INSERT INTO ${name} (${names.join()}) VALUES ${batch.map(() => marks(names)).join()}`,
      ...values,
    );
    const stored = await target.rows<Row>(readBack, ...key.map((column) => batch[0]?.[column]));
    if (!isDeepStrictEqual(stored, batch.map(withDigests))) throw differs();
    report({ task: name, done: (copied += batch.length), total });
  }
  if ((await target.drive(count(table))) !== total) throw differs();
}

/** Copies in one transaction, and reads back every row before it commits. The source keeps its messages. */
export async function copyStore(
  path: string,
  place: PostgresPlace,
  report: (progress: Progress) => void,
): Promise<void> {
  checkIsStore(path);
  // Its lock keeps Node-RED out for as long as the copy takes.
  const source = openForWriting(path);
  const target = new Session(place, { timeoutMs: 0, prepares: true });
  target.allowanceMs = TIMEOUT_MS;
  try {
    await target.connect();
    await beginWithTables(target);
    await checkIsEmpty(target);
    await target.exec('SET statement_timeout = 0; SET enable_seqscan = off; DELETE FROM counters');
    for (const table of TABLES) await copyTable(source.connection, target, table, report);
    await target.exec(`ANALYZE ${TABLES.map(({ name }) => name).join()}`);
    await target.commit();
  } catch (error) {
    const inSource = /SQLITE/.test(String((error as { code?: string }).code));
    throw inSource
      ? new Hl7Error('COPY_FAILED', `${path} cannot be read: ${(error as Error).message}`)
      : explain(error);
  } finally {
    target.close();
    source.close();
  }
}
