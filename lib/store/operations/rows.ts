// The steps that every operation on messages is made of.
import { asKey, COLUMNS, GIVEN_COLUMNS, isWaiting, namesOf, placeholdersFor, ROW_BYTES, valueOf } from '../message-row';
import type { ClosedState, Ending, Failure, MessageState, NewMessage } from '../records';
import { change, first, write, type Parameter, type Sql } from '../sql';
import type { Transaction } from '../transaction';

const INSERTED = `id, state, created_at, body_id, size, source_key, ${namesOf(GIVEN_COLUMNS)}`;
const INSERT = `INSERT INTO messages (${INSERTED}) VALUES (${placeholdersFor(INSERTED)})`;
const COPIED = namesOf(COLUMNS.filter(({ copied }) => copied));
const COPY = `INSERT INTO messages (id, channel, lane, state, created_at, source_id, expects, ${COPIED})
  SELECT CAST(? AS BIGINT), ?, ?, 'queued', CAST(? AS BIGINT), id, CASE WHEN expects = 'nothing' THEN expects END, ${COPIED}
  FROM messages WHERE id = ?`;

/** A message that is `done` counts as delivered unless another outcome is given. */
export interface Closing extends Partial<Ending> {
  reply?: Buffer;
  finalReply?: Buffer;
  failure?: Failure;
}

/** A message that leaves as it came shares its source's body. */
export function* bodyIdIfSame(sourceId: number, digest: string): Sql<number | undefined> {
  const select = 'SELECT body_id AS id FROM messages WHERE id = ? AND digest = ?';
  return (yield* first<{ id: number }>(select, sourceId, digest))?.id;
}

export function* insert(
  transaction: Transaction,
  message: NewMessage,
  state: MessageState,
  sourceKey?: string,
): Sql<number> {
  const id = yield* transaction.nextId();
  const sharedBodyId =
    message.sourceId === undefined ? undefined : yield* bodyIdIfSame(message.sourceId, message.digest);
  if (sharedBodyId === undefined) yield* write('INSERT INTO bodies VALUES (?, ?)', id, message.body);
  yield* transaction.add('storedBytes', ROW_BYTES + (sharedBodyId === undefined ? message.body.length : 0));
  const given = GIVEN_COLUMNS.map((column) => valueOf(message, column));
  yield* write(INSERT, id, state, transaction.now, sharedBodyId ?? id, message.body.length, sourceKey, ...given);
  if (isWaiting(state)) {
    transaction.events.push({ type: 'added', channel: message.channel, id, lane: asKey(message.lane) });
  }
  return id;
}

/** Queues a stored message again, in the same or another channel. The two share one body. */
export function* copy(transaction: Transaction, sourceId: number, channel: string, lane: string): Sql<number> {
  const id = yield* transaction.nextId();
  yield* transaction.add('storedBytes', ROW_BYTES);
  yield* write(COPY, id, channel, lane, transaction.now, sourceId);
  transaction.events.push({ type: 'added', channel, id, lane });
  return id;
}

type CloseArguments = [transaction: Transaction, id: number, state: ClosedState, when: string, closing?: Closing];

function* closing(...[transaction, id, state, when, closing = {}]: CloseArguments): Sql<[string, ...Parameter[]]> {
  const { reply, finalReply, failure, outcome = 'delivered', endedAt } = closing;
  // prettier-ignore
  return [
    `UPDATE messages SET state = ?, closed_at = ?, closed_order = ?, reply = coalesce(?, reply),
       final_reply = coalesce(?, final_reply), failure = coalesce(?, failure), outcome = ?, end_node = ?
     WHERE id = ? AND ${when}`,
    state, transaction.now, yield* transaction.nextClosedOrder(),
    reply, finalReply, failure && JSON.stringify(failure), state === 'done' ? outcome : undefined, endedAt, id,
  ];
}

/** Closes a message if it meets the SQL condition `when`, and says whether it did. */
export function* closeIf(...what: CloseArguments): Sql<boolean> {
  return (yield* change(...(yield* closing(...what)))) > 0;
}

/** The same, without the round trip to PostgreSQL that the result would take. */
export function* close(...what: CloseArguments): Sql<void> {
  yield* write(...(yield* closing(...what)));
}

/** A peer that stays silent for days must not fill the store with its history. */
const ATTEMPTS_KEPT = 100;

/** Notes a failed attempt to send a message, or a repeat of an inbound one. */
export function* noteAttempt(
  transaction: Transaction,
  { id, failure, reply }: { id: number; failure: Failure; reply?: Buffer },
): Sql<void> {
  yield* write('UPDATE messages SET attempts = attempts + 1 WHERE id = ?', id);
  const row = yield* first<{ attempts: number }>('SELECT attempts FROM messages WHERE id = ?', id);
  if (!row || row.attempts > ATTEMPTS_KEPT) return;
  // prettier-ignore
  yield* write(
    'INSERT INTO attempts VALUES (?, ?, ?, ?, ?)',
    id, row.attempts, transaction.now, JSON.stringify(failure), reply,
  );
}
