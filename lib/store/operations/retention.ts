import { all, change, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { ROW_BYTES } from '../message-row';

/** Small enough that acknowledgements behind it barely wait. */
const BATCH = 200;
const BATCH_BYTES = 32 * 2 ** 20;

export interface PruneInput {
  /** Where the last call left off. */
  after: number;
  /** 0 keeps messages of any age. */
  maxAgeMs: number;
  /** Younger messages go too, until the store's count of its bytes is down to this. */
  keepBytes?: number;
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
  let { after } = input;
  const storedBefore = yield* transaction.storedBytes();
  let stored = storedBefore;
  // A message stays while its source is unfinished or failed: its key stops a redelivery or resend from queueing it again.
  // And a follower that has yet to take its copy needs the original's reply and error.
  const candidates = yield* all<Candidate>(
    `SELECT id, state, closed_order AS "closedOrder", closed_at AS "closedAt", body_id AS "bodyId", size,
       (SELECT count(*) FROM messages s WHERE s.id = m.source_id AND (s.closed_order IS NULL OR s.state = 'error')) +
       (SELECT count(*) FROM messages r WHERE r.origin_id = m.source_id AND (r.closed_order IS NULL OR r.state = 'error')) +
       (SELECT count(*) FROM messages f WHERE f.source_id = m.id AND f.closed_order IS NULL
          AND f.channel LIKE 'follow:%') AS needed
     FROM messages m WHERE closed_order > ? ORDER BY closed_order LIMIT ?`,
    after,
    BATCH,
  );
  for (const candidate of candidates) {
    const expired = input.maxAgeMs > 0 && candidate.closedAt < transaction.now - input.maxAgeMs;
    if (!expired && stored <= (input.keepBytes ?? Infinity)) return undefined;
    after = candidate.closedOrder;
    if (candidate.state !== 'error' && !candidate.needed) {
      stored = yield* transaction.add('storedBytes', -(yield* remove(candidate)));
    }
    if (storedBefore - stored > BATCH_BYTES) break;
  }
  return candidates.length > 0 ? { ...input, after } : undefined;
}

function* remove({ id, bodyId, size }: Candidate): Sql<number> {
  yield* write('DELETE FROM messages WHERE id = ?', id);
  yield* write('DELETE FROM attempts WHERE message_id = ?', id);
  // prettier-ignore
  const bodies = yield* change(
    `DELETE FROM bodies WHERE id = ? AND NOT EXISTS (SELECT 1 FROM messages WHERE id = ?)
       AND NOT EXISTS (SELECT 1 FROM messages WHERE body_id = ? AND body_id <> id)`,
    bodyId, bodyId, bodyId,
  );
  return ROW_BYTES + bodies * size;
}
