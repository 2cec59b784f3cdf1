import { all, change, type Sql } from '../sql';
import type { Transaction } from '../transaction';

/** Small enough that acknowledgements behind it barely wait. */
const BATCH = 200;
const BATCH_BYTES = 32 * 2 ** 20;
/** About what a message takes besides its body: its row, its reply and its index entries. */
const ROW_BYTES = 450;

export interface PruneInput {
  /** Where the last call left off. */
  after: number;
  /** 0 keeps messages of any age. */
  maxAgeMs: number;
  /** Younger messages go too, until about this much is freed. */
  excessBytes: number;
}

interface Candidate {
  id: number;
  state: string;
  closedOrder: number;
  closedAt: number;
  bodyId: number;
  size: number;
  needed: number;
}

/** Removes some of the oldest finished messages. Resolves to the input of the next call, if one is needed. */
export function* prune(transaction: Transaction, input: PruneInput): Sql<PruneInput | undefined> {
  let { after, excessBytes } = input;
  // While its source can be delivered again, a message is the proof that it was queued already.
  // And a follower that has yet to take its copy needs the original's reply and error.
  const candidates = yield* all<Candidate>(
    `SELECT id, state, closed_order AS "closedOrder", closed_at AS "closedAt", body_id AS "bodyId", size,
       (SELECT count(*) FROM messages s WHERE s.id = m.source_id AND s.closed_order IS NULL) +
       (SELECT count(*) FROM messages f WHERE f.source_id = m.id AND f.closed_order IS NULL
          AND f.channel LIKE 'follow:%') AS needed
     FROM messages m WHERE closed_order > ? ORDER BY closed_order LIMIT ?`,
    after,
    BATCH,
  );
  for (const candidate of candidates) {
    const expired = input.maxAgeMs > 0 && candidate.closedAt < transaction.now - input.maxAgeMs;
    if (!expired && excessBytes <= 0) return undefined;
    after = candidate.closedOrder;
    if (candidate.state !== 'error' && !candidate.needed) excessBytes -= yield* remove(candidate);
    if (input.excessBytes - excessBytes > BATCH_BYTES) break;
  }
  return candidates.length > 0 ? { ...input, after, excessBytes } : undefined;
}

function* remove({ id, bodyId, size }: Candidate): Sql<number> {
  yield* change('DELETE FROM messages WHERE id = ?', id);
  yield* change('DELETE FROM attempts WHERE message_id = ?', id);
  // prettier-ignore
  const bodies = yield* change(
    `DELETE FROM bodies WHERE id = ? AND NOT EXISTS (SELECT 1 FROM messages WHERE id = ?)
       AND NOT EXISTS (SELECT 1 FROM messages WHERE body_id = ? AND body_id <> id)`,
    bodyId, bodyId, bodyId,
  );
  return ROW_BYTES + bodies * size;
}
