import { SKIPPED, type Expectation, type Failure, type MessageState, type NewMessage } from '../records';
import { all, first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { scan } from './backlog';
import { owns } from './channels';
import { asKey } from '../message-row';
import { closeIf, close, insert, type Closing } from './rows';

/** Resolves to the new id, or to nothing if a message with the same key was queued before. */
export function* enqueue(
  transaction: Transaction,
  { message, key }: { message: NewMessage; key?: string },
): Sql<number | undefined> {
  if (key !== undefined && (yield* first('SELECT id FROM messages WHERE source_key = ?', key))) return undefined;
  return yield* insert(transaction, message, 'queued', key);
}

export interface QueuedEarlier {
  key: string;
  channel: string;
  node: string;
  digest: string;
}

/** What earlier deliveries of a message have queued, in order. Their keys begin with its first id and a slash. */
export function* queuedFrom(_: Transaction, { firstId }: { firstId: number }): Sql<QueuedEarlier[]> {
  // "0" is the character after the slash.
  const select =
    'SELECT source_key AS key, channel, node, digest FROM messages WHERE source_key > ? AND source_key < ?';
  return yield* all<QueuedEarlier>(`${select} ORDER BY id + 0`, `${firstId}/`, `${firstId}0`);
}

/** The sender's own record of its number. Resolves to false if this instance no longer owns the channel. */
export function* saveNumbering(
  transaction: Transaction,
  { channel, sequence, sentWith, from }: { channel: string; sequence: number; sentWith?: number; from: number },
): Sql<boolean> {
  if (!(yield* owns(transaction, channel))) return false;
  // If an operator has set another number meanwhile, theirs stands.
  // prettier-ignore
  yield* write(
    'UPDATE channels SET sequence = ?, sequence_sent_with = ? WHERE id = ? AND sequence = ?',
    sequence, sentWith, channel, from,
  );
  return true;
}

export interface SettleInput extends Closing {
  channel: string;
  id: number;
  /** The number that it went out with. */
  sequence?: number;
  /** The application ACK that is still to come. With no `withinMs` the message counts as done meanwhile. */
  awaits?: { expects: 'ack' | 'nak'; withinMs?: number };
}

/** Takes a message off its outbound queue. `gone` means that something else settled or removed it first. */
export function* settle(transaction: Transaction, input: SettleInput): Sql<'settled' | 'gone' | 'fenced'> {
  const { channel, id, awaits, failure } = input;
  if (!(yield* owns(transaction, channel))) return 'fenced';
  const row = yield* first<{ expects?: Expectation }>(
    "SELECT expects FROM messages WHERE id = ? AND state = 'queued' AND channel = ?",
    id,
    channel,
  );
  if (!row) return 'gone';
  if (input.sequence !== undefined) yield* write('UPDATE messages SET sequence = ? WHERE id = ?', input.sequence, id);
  if (awaits) yield* write('UPDATE messages SET expects = ? WHERE id = ?', awaits.expects, id);
  if (awaits?.withinMs !== undefined) {
    const dueAt = transaction.now + awaits.withinMs;
    yield* write("UPDATE messages SET state = 'awaiting', due_at = ?, reply = ? WHERE id = ?", dueAt, input.reply, id);
    return 'settled';
  }
  yield* close(transaction, id, failure ? 'error' : 'done', 'TRUE', input);
  if (row.expects === 'request') transaction.events.push({ type: 'resolved', channel, id });
  return 'settled';
}

/** Gives up a request that is still queued. */
export function* cancel(
  transaction: Transaction,
  { channel, id, failure }: { channel: string; id: number; failure: Failure },
): Sql<void> {
  if (!(yield* closeIf(transaction, id, 'error', "state IN ('queued', 'awaiting')", { failure }))) return;
  transaction.events.push({ type: 'changed', channel }, { type: 'resolved', channel, id });
}

/** Moves the first message of a stopped link's queue to the error queue. */
export function* skipHead(transaction: Transaction, { channel, id }: { channel: string; id?: number }): Sql<void> {
  const [head] = yield* scan(transaction, { channel, after: 0, limit: 1 });
  if (head && head.id === (id ?? head.id)) yield* cancel(transaction, { channel, id: head.id, failure: SKIPPED });
}

export interface ApplicationAck {
  controlId: string;
  reply: Buffer;
  failure?: Failure;
  /** The outbound channel that it must belong to, if that is known. */
  channel?: string;
}

/**
 * Gives an application ACK to the oldest sent message that it can belong to. That may be the head of a queue,
 * since an ACK through another link can overtake the accept ACK.
 */
export function* applyApplicationAck(
  transaction: Transaction,
  { controlId, reply, failure, channel }: ApplicationAck,
): Sql<'matched' | 'repeated' | 'ambiguous' | 'unknown'> {
  const sent = yield* all<{ id: number; channel: string; state: MessageState; expects?: string; answered: number }>(
    `SELECT id, channel, state, expects, CASE WHEN final_reply IS NULL THEN 0 ELSE 1 END AS answered FROM messages m
     WHERE control_id = ? AND channel LIKE 'out:%' AND channel = coalesce(?, channel)
       AND (expects IN ('ack', 'nak') OR final_reply IS NOT NULL
         OR (expects = 'request' AND state = 'queued' AND due_at IS NOT NULL))
     ORDER BY id DESC LIMIT 1000`,
    asKey(controlId),
    channel,
  );
  const open = sent.filter((row) => !row.answered);
  const unsettled = open.filter((row) => row.state === 'awaiting' || row.state === 'queued');
  const candidates = unsettled.length > 0 ? unsettled : open.filter((row) => row.state !== 'discarded');
  // A positive ACK is not for a message that asked to hear of errors only, if another one fits.
  const oldest = candidates.findLast((row) => failure || row.expects !== 'nak') ?? candidates.at(-1);
  if (!oldest) return sent.length > 0 ? 'repeated' : 'unknown';
  if (candidates.some((row) => row.channel !== oldest.channel)) return 'ambiguous';
  yield* close(transaction, oldest.id, failure ? 'error' : 'done', 'TRUE', { finalReply: reply, failure });
  if (!failure) yield* write('UPDATE messages SET failure = NULL WHERE id = ?', oldest.id);
  transaction.events.push({ type: 'resolved', channel: oldest.channel, id: oldest.id });
  return 'matched';
}

/**
 * Marks a message as about to be sent, so that an application ACK can find it from now on.
 * Resolves to whether an earlier message with the same control ID is still waiting for its own.
 */
export function* expectAck(
  transaction: Transaction,
  input: { channel: string; id: number; controlId: string },
): Sql<boolean> {
  const mark = "UPDATE messages SET expects = coalesce(expects, 'ack'), due_at = ? WHERE id = ? AND state = 'queued'";
  yield* write(mark, transaction.now, input.id);
  const earlier = "SELECT id FROM messages WHERE state = 'awaiting' AND channel = ? AND control_id = ? LIMIT 1";
  return !!(yield* first(earlier, input.channel, asKey(input.controlId)));
}

/** Ends the waits for application ACKs that have run out. Resolves to the time until the next one does. */
export function* expireAwaiting(transaction: Transaction, { channel }: { channel: string }): Sql<number | undefined> {
  const awaiting = yield* all<{ id: number; expects: Expectation; dueAt: number }>(
    `SELECT id, expects, due_at AS "dueAt" FROM messages WHERE state = 'awaiting' AND channel = ?
     ORDER BY due_at LIMIT 200`,
    channel,
  );
  for (const { id, expects, dueAt } of awaiting) {
    if (dueAt > transaction.now) return dueAt - transaction.now;
    const failure =
      expects === 'ack' ? { code: 'NO_APPLICATION_ACK', text: 'No positive application ACK came in time' } : undefined;
    yield* close(transaction, id, failure ? 'error' : 'done', 'TRUE', { failure });
    transaction.events.push({ type: 'resolved', channel, id });
  }
  return awaiting.length > 0 ? 0 : undefined;
}
