// The steps that every operation on messages is made of.
import type { ClosedState, Failure, MessageState, NewMessage, StoredMessage } from '../records';
import { change, first, type Sql } from '../sql';
import type { Transaction } from '../transaction';

/** Longer values come from broken senders, and would not fit in an index entry. */
const LONGEST_KEY = 250;

export function asKey(text: string): string {
  return text.length > LONGEST_KEY ? text.slice(0, LONGEST_KEY) : text;
}

export interface Closing {
  reply?: Buffer;
  finalReply?: Buffer;
  failure?: Failure;
}

export function* insert(
  transaction: Transaction,
  message: NewMessage,
  state: MessageState,
  sourceKey?: string,
): Sql<number> {
  const id = yield* transaction.nextId();
  const sharedBody =
    message.sourceId === undefined
      ? undefined
      : yield* first<{ id: number }>(
          'SELECT body_id AS id FROM messages WHERE id = ? AND digest = ?',
          message.sourceId,
          message.digest,
        );
  if (!sharedBody) yield* change('INSERT INTO bodies VALUES (?, ?)', id, message.body);
  const lane = asKey(message.lane);
  // prettier-ignore
  yield* change(
    `INSERT INTO messages (id, channel, lane, state, created_at, body_id, size, format, charset, digest,
       topic, control_id, patient_id, sender, remote, sequence, expects,
       source_id, source_key, origin_id, node, reply, properties)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    id, message.channel, lane, state, transaction.now, sharedBody?.id ?? id, message.body.length,
    message.format, message.charset, message.digest, asKey(message.topic), asKey(message.controlId),
    asKey(message.patientId), asKey(message.sender), message.remote, message.sequence, message.expects,
    message.sourceId, sourceKey, message.originId, message.node, message.reply, message.properties,
  );
  if (state === 'queued' || state === 'held') {
    transaction.events.push({ type: 'added', channel: message.channel, id, lane });
  }
  return id;
}

/** Queues a stored message again, in the same or another channel. The two share one body. */
export function* copy(transaction: Transaction, sourceId: number, channel: string, lane: string): Sql<number> {
  const id = yield* transaction.nextId();
  // prettier-ignore
  yield* change(
    `INSERT INTO messages (id, channel, lane, state, created_at, source_id, expects,
       body_id, size, format, charset, digest, topic, control_id, patient_id, sender, remote, node, properties)
     SELECT CAST(? AS BIGINT), ?, ?, 'queued', CAST(? AS BIGINT), id, CASE WHEN expects = 'nothing' THEN expects END,
       body_id, size, format, charset, digest, topic, control_id, patient_id, sender, remote, node, properties
     FROM messages WHERE id = ?`,
    id, channel, lane, transaction.now, sourceId,
  );
  transaction.events.push({ type: 'added', channel, id, lane });
  return id;
}

/** Closes a message if it meets the SQL condition `when`, and says whether it did. */
export function* close(
  transaction: Transaction,
  id: number,
  state: ClosedState,
  when: string,
  { reply, finalReply, failure }: Closing = {},
): Sql<boolean> {
  const order = yield* transaction.nextClosedOrder();
  // prettier-ignore
  const changed = yield* change(
    `UPDATE messages SET state = ?, closed_at = ?, closed_order = ?, reply = coalesce(?, reply),
       final_reply = coalesce(?, final_reply), failure = coalesce(?, failure)
     WHERE id = ? AND ${when}`,
    state, transaction.now, order, reply, finalReply, failure && JSON.stringify(failure), id,
  );
  return changed > 0;
}

/** A peer that stays silent for days must not fill the store with its history. */
const ATTEMPTS_KEPT = 100;

/** Notes a failed attempt to send a message, or a repeat of an inbound one. */
export function* noteAttempt(
  transaction: Transaction,
  { id, failure, reply }: { id: number; failure: Failure; reply?: Buffer },
): Sql<void> {
  yield* change('UPDATE messages SET attempts = attempts + 1 WHERE id = ?', id);
  const row = yield* first<{ attempts: number }>('SELECT attempts FROM messages WHERE id = ?', id);
  if (!row || row.attempts > ATTEMPTS_KEPT) return;
  // prettier-ignore
  yield* change(
    'INSERT INTO attempts VALUES (?, ?, ?, ?, ?)',
    id, row.attempts, transaction.now, JSON.stringify(failure), reply,
  );
}

export function* read(id: number): Sql<StoredMessage | undefined> {
  const row = yield* first<Omit<StoredMessage, 'failure'> & { failure?: string }>(
    `SELECT m.id, channel, lane, state, created_at AS "createdAt", b.bytes AS body, format, charset, digest, topic,
       control_id AS "controlId", patient_id AS "patientId", sender, remote, sequence, expects, reply,
       final_reply AS "finalReply", source_id AS "sourceId", origin_id AS "originId", node, properties, failure
     FROM messages m JOIN bodies b ON b.id = m.body_id WHERE m.id = ?`,
    id,
  );
  return row && withFailure(row);
}

/** Failures are stored as JSON. */
export function withFailure<Row extends { failure?: string }>(row: Row): Omit<Row, 'failure'> & { failure?: Failure } {
  return { ...row, failure: row.failure === undefined ? undefined : (JSON.parse(row.failure) as Failure) };
}
