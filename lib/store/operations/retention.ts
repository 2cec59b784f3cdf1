import { ROW_BYTES } from '../message-row';
import { all, change, first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { audit } from './console';

/** Small enough that acknowledgements behind it barely wait. */
const BATCH = 200;
const BATCH_BYTES = 32 * 2 ** 20;

const DAY_MS = 24 * 3_600_000;
/** The time is noted no oftener than this, so that an idle store stays idle. */
const NOTE_TIME_MS = 600_000;

export interface ClockCheck {
  now: number;
  /** Until when nothing may be removed by its age. */
  waitsUntil?: number;
  /** How far the clock is from where the last sweep found it, if this is the first to find it so far off. */
  jumpMs?: number;
}

/** A clock that is wrong makes every message look old. A long stop looks the same, and the wait then does no harm. */
export function* checkClock({ now }: Transaction): Sql<ClockCheck> {
  const noted = yield* first<{ sweptAt?: number; waitsUntil?: number }>(
    `SELECT coalesce(swept_at, (SELECT created_at FROM messages ORDER BY id LIMIT 1)) AS "sweptAt",
       age_waits_until AS "waitsUntil" FROM counters`,
  );
  const sinceMs = now - (noted?.sweptAt ?? now);
  const jumped = Math.abs(sinceMs) > DAY_MS;
  const waitsUntil = jumped ? now + DAY_MS : noted?.waitsUntil;
  // prettier-ignore
  yield* write(
    'UPDATE counters SET swept_at = ?, age_waits_until = ? WHERE swept_at IS NULL OR abs(swept_at - ?) > ?',
    now, waitsUntil, now, NOTE_TIME_MS,
  );
  return waitsUntil && waitsUntil > now ? { now, waitsUntil, jumpMs: jumped ? sinceMs : undefined } : { now };
}

export interface PruneInput {
  /** Where the last call left off. */
  after: number;
  /** 0 keeps messages of any age. */
  maxAgeMs: number;
  /** Younger messages go too, until the store's count of its bytes is down to this. */
  keepBytes?: number;
  /** The time of the clock's check. The clock may jump in the course of a sweep too. */
  asOf?: number;
}

interface Candidate {
  id: number;
  channel: string;
  state: string;
  closedOrder: number;
  closedAt: number;
  bodyId: number;
  size: number;
  needed: number;
}

// A message stays while its source is unfinished or failed: its key stops a redelivery or resend from queueing it again.
// And a follower that has yet to take its copy needs the original's reply and error.
const CANDIDATES = `SELECT id, channel, state, closed_order AS "closedOrder", closed_at AS "closedAt",
    body_id AS "bodyId", size,
    (SELECT count(*) FROM messages s WHERE s.id = m.source_id AND (s.closed_order IS NULL OR s.state = 'error')) +
    (SELECT count(*) FROM messages r WHERE r.origin_id = m.source_id AND (r.closed_order IS NULL OR r.state = 'error')) +
    (SELECT count(*) FROM messages f WHERE f.source_id = m.id AND f.closed_order IS NULL
       AND f.channel LIKE 'follow:%') AS needed
  FROM messages m`;

/** Removes some of the oldest finished messages. Resolves to the input of the next call, if one is needed. */
export function* prune(transaction: Transaction, input: PruneInput): Sql<PruneInput | undefined> {
  const { maxAgeMs, keepBytes = Infinity, asOf = transaction.now } = input;
  let { after } = input;
  const storedBefore = yield* transaction.storedBytes();
  let stored = storedBefore;
  const select = `${CANDIDATES} WHERE closed_order > ? ORDER BY closed_order LIMIT ?`;
  const candidates = yield* all<Candidate>(select, after, BATCH);
  for (const candidate of candidates) {
    const due = (maxAgeMs > 0 && candidate.closedAt < asOf - maxAgeMs) || stored > keepBytes;
    // One that was finished while the clock was ahead must not shield those behind it.
    if (!due && candidate.closedAt <= transaction.now) return undefined;
    after = candidate.closedOrder;
    if (due && candidate.state !== 'error' && (yield* remove(transaction, candidate))) {
      stored = yield* transaction.storedBytes();
    }
    if (storedBefore - stored > BATCH_BYTES) break;
  }
  return candidates.length > 0 ? { ...input, after } : undefined;
}

/** The same for the error queue, by age alone. Nobody has seen to these messages, so their going is audited. */
export function* pruneErrors(transaction: Transaction, input: PruneInput): Sql<PruneInput | undefined> {
  const { maxAgeMs, asOf = transaction.now } = input;
  let { after } = input;
  const storedBefore = yield* transaction.storedBytes();
  // With `id + 0` it is the index on errors that is read, and not the whole table.
  const errors =
    "SELECT id FROM messages WHERE state = 'error' AND closed_at < ? AND id + 0 > ? ORDER BY id + 0 LIMIT ?";
  const expired = yield* all<{ id: number }>(errors, asOf - maxAgeMs, after, BATCH);
  for (const { id } of expired) {
    const candidate = yield* first<Candidate>(`${CANDIDATES} WHERE id = ?`, (after = id));
    if (candidate && (yield* remove(transaction, candidate))) {
      yield* audit(transaction, { user: 'retention', action: 'expire', channel: candidate.channel, messageId: id });
    }
    if (storedBefore - (yield* transaction.storedBytes()) > BATCH_BYTES) break;
  }
  return expired.length > 0 ? { ...input, after } : undefined;
}

/** Says whether it did. */
function* remove(transaction: Transaction, { id, channel, bodyId, size, needed }: Candidate): Sql<boolean> {
  if (needed) return false;
  if (transaction.damage.isUnreadable(id)) {
    transaction.events.push({ type: 'damaged', channel, id });
    return false;
  }
  yield* write('DELETE FROM messages WHERE id = ?', id);
  yield* write('DELETE FROM attempts WHERE message_id = ?', id);
  yield* write('DELETE FROM patient_ids WHERE message_id = ?', id);
  // prettier-ignore
  const bodies = yield* transaction.damage.touchingBodies([id], change(
    `DELETE FROM bodies WHERE id = ? AND NOT EXISTS (SELECT 1 FROM messages WHERE id = ?)
       AND NOT EXISTS (SELECT 1 FROM messages WHERE body_id = ? AND body_id <> id)`,
    bodyId, bodyId, bodyId,
  ));
  yield* transaction.add('storedBytes', -ROW_BYTES - bodies * size);
  return true;
}
