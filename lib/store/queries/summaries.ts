import type { Summary } from '../shapes';
import { parseFailure } from '../message-row';
import { all, type Parameter, type Sql } from '../sql';

/** A list has one line for it. */
const DETAIL_CHARACTERS = 300;

/** A failure without the wording of the flow or the peer, which may name a patient. */
export function publicFailure(json: string): NonNullable<Summary['error']> {
  const { code, text, node } = parseFailure(json);
  return { code, text, node };
}

/** `rest` is the WHERE clause and what follows it. */
export function* detailedSummaries(rest: string, ...parameters: Parameter[]): Sql<Summary[]> {
  const rows = yield* all<Summary & { failure?: string }>(
    `SELECT id, channel, coalesce((SELECT name FROM channels c WHERE c.id = m.channel), channel) AS name, state,
       created_at AS "createdAt", topic AS "type", control_id AS "controlId", patient_id AS "patientId", size,
       attempts AS "failedAttempts", failure, outcome, end_node AS "endedAt"
     FROM messages m ${rest}`,
    ...parameters,
  );
  return rows.map(({ failure, ...row }) => {
    if (!failure) return row;
    return {
      ...row,
      error: publicFailure(failure),
      errorDetail: parseFailure(failure).detail?.slice(0, DETAIL_CHARACTERS),
    };
  });
}

/** The same, without the wording of the flow or the peer. */
export function* summaries(rest: string, ...parameters: Parameter[]): Sql<Summary[]> {
  const rows = yield* detailedSummaries(rest, ...parameters);
  for (const row of rows) delete row.errorDetail;
  return rows;
}

const IDS_AT_ONCE = 100;

/** Runs `read` on lists of one length, so that its statement is prepared only once. */
export function* byIds<Row>(ids: number[], read: (marks: string, ids: number[]) => Sql<Row[]>): Sql<Row[]> {
  const marks = Array(IDS_AT_ONCE).fill('?').join(', ');
  const rows: Row[] = [];
  for (let start = 0; start < ids.length; start += IDS_AT_ONCE) {
    const padded = Array.from({ length: IDS_AT_ONCE }, (_, place) => ids[start + place] ?? 0);
    rows.push(...(yield* read(marks, padded)));
  }
  return rows;
}
