// Checks the messages and counters of either kind of store. It changes nothing, and the store may be in use.
import type { Progress } from '../../progress-bar';
import { ALTERED, isIntact } from '../digest';
import { ROW_BYTES } from '../message-row';
import { readBody, SMALL_BYTES } from '../operations/read';
import { all, first, type Sql } from '../sql';
import type { Report } from './report';

export interface Source {
  drive<Result>(steps: Sql<Result>): Result | Promise<Result>;
  /** Whether an error means that the place which was read is damaged. Any other ends the check. */
  isDamage(error: unknown): boolean;
  /** Whether it has SQLite's insert buffer. */
  staged: boolean;
}

export type OnProgress = (progress: Progress) => void;

const IDS_AT_ONCE = 1000;

export async function unlessDamaged<Result>(source: Source, steps: Sql<Result>): Promise<Result | undefined> {
  try {
    return await source.drive(steps);
  } catch (error) {
    if (!source.isDamage(error)) throw error;
    return undefined;
  }
}

/** Visits the ids in ranges, and halves each range that fails. Returns the ids that fail on their own. */
export async function visitIds(
  [firstId, lastId]: [number, number],
  visit: (from: number, to: number) => Promise<boolean>,
  onProgress: (done: number, total: number) => void,
): Promise<number[]> {
  const failed: number[] = [];
  async function narrow(from: number, to: number): Promise<void> {
    if (await visit(from, to)) return;
    if (from === to) return void failed.push(from);
    const middle = Math.floor((from + to) / 2);
    await narrow(from, middle);
    await narrow(middle + 1, to);
  }
  for (let from = firstId; from <= lastId; from += IDS_AT_ONCE) {
    const to = Math.min(from + IDS_AT_ONCE - 1, lastId);
    await narrow(from, to);
    onProgress(to - firstId + 1, lastId - firstId + 1);
  }
  return failed;
}

function* numberFrom(select: string): Sql<number> {
  return Number((yield* first<{ value?: number }>(`SELECT (${select}) AS value`))?.value ?? 0);
}

/** The first answer that can be read. */
export async function firstReadable(source: Source, ...selects: string[]): Promise<number | undefined> {
  for (const select of selects) {
    const value = await unlessDamaged(source, numberFrom(select));
    if (value !== undefined) return value;
  }
  return undefined;
}

interface Row {
  id: number;
  digest: string;
  bodyId: number;
  body?: Buffer;
}

async function checkTable(source: Source, table: string, report: Report, onProgress?: OnProgress): Promise<void> {
  const bodyId = table === 'staged' ? 'coalesce(m.shared_body_id, m.id)' : 'm.body_id';
  const select = (body: string) =>
    `SELECT id, digest, ${bodyId} AS "bodyId", ${body} AS body FROM ${table} m WHERE id BETWEEN ? AND ?`;
  const withBodies = select(
    `CASE WHEN size <= ${SMALL_BYTES} THEN (SELECT bytes FROM bodies WHERE id = ${bodyId}) END`,
  );
  async function visit(from: number, to: number): Promise<boolean> {
    const rows =
      (await unlessDamaged(source, all<Row>(withBodies, from, to))) ??
      (await unlessDamaged(source, all<Row>(select('NULL'), from, to)));
    for (const { id, digest, bodyId, body } of rows ?? []) {
      if (isIntact({ digest, body: body ?? (await unlessDamaged(source, readBody(bodyId))) })) continue;
      // Retention may have removed it meanwhile, or it is marked as damaged already.
      const isNews = table === 'staged' ? 'TRUE' : `coalesce(failure, '') NOT LIKE '%"${ALTERED.code}"%'`;
      if ((await firstReadable(source, `SELECT count(*) FROM ${table} WHERE id = ${id} AND ${isNews}`)) !== 0)
        report.damaged.push(id);
    }
    report.messages += rows?.length ?? 0;
    return !!rows;
  }
  const lowest = (await firstReadable(source, `SELECT min(id) FROM ${table}`)) ?? 1;
  const highest = (await firstReadable(source, `SELECT max(id) FROM ${table}`, 'SELECT last_id FROM counters')) ?? 0;
  const failed = await visitIds([lowest, highest], visit, (done, total) =>
    onProgress?.({ task: 'digests', done, total }),
  );
  if (failed.length > 0) report.unreadable[table] = failed;
}

export async function checkDigests(source: Source, report: Report, onProgress?: OnProgress): Promise<void> {
  // Rows move from the buffer to `messages`, so in this order none is missed.
  if (source.staged) await checkTable(source, 'staged', report);
  await checkTable(source, 'messages', report, onProgress);
  report.damaged = [...new Set(report.damaged)];
}

/** What the counter `stored_bytes` should say. It does not count what is in the insert buffer. */
export function storedBytesIn({ staged }: Pick<Source, 'staged'>): string {
  return `(SELECT count(*) * ${ROW_BYTES} FROM messages) + (SELECT coalesce(sum(length(bytes)), 0) FROM bodies
    ${staged ? 'WHERE id NOT IN (SELECT id FROM staged)' : ''})`;
}

export async function checkCounters(source: Source, { faults }: Report): Promise<void> {
  const counters = await unlessDamaged(
    source,
    first<{ lastId: number; highest?: number; counted: number; found: number }>(
      `SELECT last_id AS "lastId", (SELECT max(id) FROM messages) AS highest, stored_bytes AS counted,
         ${storedBytesIn(source)} AS found FROM counters`,
    ),
  );
  if (!counters) return void faults.push('The counters cannot be checked.');
  const { lastId, highest = 0, counted, found } = counters;
  if (lastId < highest) faults.push(`The counters give ${lastId} as the last id, but there is a message ${highest}.`);
  if (counted !== found) faults.push(`The counters give the size as ${counted} bytes, but it is ${found}.`);
}
