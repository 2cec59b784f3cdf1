// Messages whose bodies a search, or the index of patient IDs, may have to read.
import type { BodyFormat } from '../records';
import { all, type Sql } from '../sql';
import { byIds } from './summaries';

/** What it takes to read a message's body. */
export interface Candidate {
  id: number;
  bodyId: number;
  size: number;
  format: BodyFormat;
  charset: string;
  patientId: string;
}

export const CANDIDATE = 'id, body_id AS "bodyId", size, format, charset, patient_id AS "patientId"';
/** How many bodies, and how many of their bytes, one step reads. */
export const STEP_MESSAGES = 500;
const STEP_BYTES = 2 * 2 ** 20;

export function withinBytes(rows: Candidate[]): Candidate[] {
  let bytes = 0;
  return rows.filter(({ size }, place) => (bytes += size) <= STEP_BYTES || place === 0);
}

/** By body id. `bytes` is the expression to read. */
export function* bodiesOf(rows: Candidate[], bytes = 'bytes'): Sql<Map<number, Buffer>> {
  const bodyIds = [...new Set(rows.map(({ bodyId }) => bodyId))];
  const bodies = yield* byIds(bodyIds, (marks, ids) =>
    all<{ id: number; bytes: Buffer }>(`SELECT id, ${bytes} AS bytes FROM bodies WHERE id IN (${marks})`, ...ids),
  );
  return new Map(bodies.map(({ id, bytes }) => [id, bytes]));
}
