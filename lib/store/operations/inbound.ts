import { following, receiveNumber, type SequenceCheck } from '../../protocol/sequence';
import type { Failure, MessageState, NewMessage } from '../records';
import { all, first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { asKey } from '../message-row';
import { close, copy, insert, noteAttempt } from './rows';

export interface Arrival {
  message: NewMessage;
  /** `held` until the flow answers it; `queued` if it is ours from this commit on. */
  state: 'held' | 'queued';
  /** Whether the sequence rules apply. */
  numbered?: boolean;
}

export interface AcceptInput {
  channel: string;
  /** One frame's messages. */
  arrivals: Arrival[];
  duplicateWindowMs: number;
}

export type Acceptance =
  | { kind: 'stored'; id: number; originId?: number; refusals?: number }
  /** It has no reply yet if the first copy is still held. */
  | { kind: 'duplicate'; id: number; held: boolean; reply?: Buffer }
  | { kind: 'not-in-sequence'; check: SequenceCheck };

interface EarlierCopy {
  id: number;
  state: MessageState;
  /** 0, or one of DECLINED. */
  declined: number;
  originId?: number;
  refusals?: number;
  expects?: string;
  reply?: Buffer;
}

const DECLINED = { unanswered: 1, byTheFlow: 2 };

const EARLIER_COPY = `SELECT id, state, declined, origin_id AS "originId", refusals, expects, reply FROM messages`;

export function* accept(transaction: Transaction, input: AcceptInput): Sql<Acceptance[]> {
  const { channel } = input;
  let expected = input.arrivals.some(({ numbered }) => numbered) ? yield* expectedNumber(channel) : 0;
  const acceptances: Acceptance[] = [];
  for (const arrival of input.arrivals) {
    const check = arrival.numbered ? receiveNumber(expected, arrival.message.sequence) : undefined;
    const acceptance: Acceptance =
      check && check.kind !== 'in-order'
        ? { kind: 'not-in-sequence', check }
        : yield* admit(transaction, arrival, input.duplicateWindowMs);
    acceptances.push(acceptance);
    if (!check || check.next === expected) continue;
    expected = check.next;
    // A held message may yet be handed back to its sender, so its number is used up only by its answer.
    const held =
      acceptance.kind === 'duplicate' ? acceptance.held : acceptance.kind === 'stored' && arrival.state === 'held';
    if (!held) yield* write('UPDATE channels SET sequence = ? WHERE id = ?', expected, channel);
  }
  return acceptances;
}

function* expectedNumber(channel: string): Sql<number> {
  return (yield* first<{ sequence: number }>('SELECT sequence FROM channels WHERE id = ?', channel))?.sequence ?? 0;
}

function* admit(transaction: Transaction, { message, state }: Arrival, windowMs: number): Sql<Acceptance> {
  const earlier = yield* findEarlierCopy(transaction, { message, state }, windowMs);
  if (earlier && !earlier.declined) {
    yield* noteAttempt(transaction, {
      id: earlier.id,
      failure: { code: 'DUPLICATE', text: 'The sender sent it again' },
    });
    // After a timeout the sender asks again, and so wants the flow's answer after all.
    if (earlier.expects === 'answer') yield* write('UPDATE messages SET due_at = NULL WHERE id = ?', earlier.id);
    else yield* repeatLaterReplies(transaction, earlier.id);
    return { kind: 'duplicate', id: earlier.id, held: earlier.state === 'held', reply: earlier.reply };
  }
  const id = yield* insert(transaction, message, state);
  if (!earlier) return { kind: 'stored', id };
  // The sender is repeating what we turned down, so the new copy replaces the old one in the error queue.
  yield* close(transaction, earlier.id, 'resent', "state = 'error'");
  const originId = earlier.originId ?? earlier.id;
  const refusals = (earlier.refusals ?? 0) + (earlier.declined === DECLINED.byTheFlow ? 1 : 0);
  yield* write('UPDATE messages SET origin_id = ?, refusals = ? WHERE id = ?', originId, refusals, id);
  return { kind: 'stored', id, originId, refusals };
}

function* findEarlierCopy(
  transaction: Transaction,
  { message, state }: Arrival,
  windowMs: number,
): Sql<EarlierCopy | undefined> {
  if (state === 'held' && message.sequence !== undefined) {
    const sameNumber = `${EARLIER_COPY} WHERE state = 'held' AND channel = ? AND sequence = ?`;
    const earlier = yield* first<EarlierCopy>(sameNumber, message.channel, message.sequence);
    if (earlier) return earlier;
  }
  if (windowMs === 0) return undefined;
  // An operator's resend has a source, and is not what the sender was answered for.
  return yield* first<EarlierCopy>(
    `${EARLIER_COPY} WHERE control_id = ? AND digest = ? AND channel = ? AND created_at > ? AND source_id IS NULL
     ORDER BY id DESC LIMIT 1`,
    asKey(message.controlId),
    message.digest,
    message.channel,
    transaction.now - windowMs,
  );
}

/** A sender that repeats a message has evidently not seen its application ACK, or the responses to its query. */
function* repeatLaterReplies(transaction: Transaction, id: number): Sql<void> {
  const replies = yield* all<{
    id: number;
    channel: string;
    lane: string;
    state: MessageState;
    digest: string;
    topic: string;
  }>(
    "SELECT id, channel, lane, state, digest, topic FROM messages WHERE source_id = ? AND expects = 'nothing' ORDER BY id",
    id,
  );
  // The flow's late answer takes the place of the NAK for its timeout.
  const standing = replies.filter((one) => one === replies.at(-1) || !/^(ACK|MCCI_)/.test(one.topic));
  for (const reply of new Map(standing.map((one) => [one.digest, one])).values()) {
    if (reply.state === 'queued') continue;
    const repeat = yield* copy(transaction, reply.id, reply.channel, reply.lane);
    yield* write('UPDATE messages SET source_id = ? WHERE id = ?', id, repeat);
  }
}

export interface Refusal {
  message: NewMessage;
  failure: Failure;
  /** `returned` for what needs nobody's attention. */
  state: 'error' | 'returned';
}

/** Keeps a message that was never accepted. */
export function* refuse(transaction: Transaction, { message, failure, state }: Refusal): Sql<number> {
  const id = yield* insert(transaction, message, state);
  yield* close(transaction, id, state, 'TRUE', { failure });
  yield* write('UPDATE messages SET declined = 1 WHERE id = ?', id);
  return id;
}

export interface AnswerInput {
  id: number;
  reply: Buffer;
  /** Present if the answer is negative. */
  failure?: Failure;
  /**
   * `flow`: the flow's own verdict. `timeout`: it took too long.
   * `interrupted`: it was stopped, so a held message simply goes back to its sender.
   */
  cause: 'flow' | 'timeout' | 'interrupted';
  usesNumber: boolean;
  /** The same reply, queued for the sender, if this is the second of two and the sender wants it. */
  outgoing?: NewMessage;
}

/** Records the flow's answer to a message. Resolves to false if the sender has had another. */
export function* answer(transaction: Transaction, input: AnswerInput): Sql<boolean> {
  const { id, reply, failure, cause, outgoing } = input;
  const row = yield* first<{ channel: string; state: MessageState; sequence?: number; timedOutAt?: number }>(
    `SELECT channel, state, sequence, due_at AS "timedOutAt" FROM messages WHERE id = ? AND expects = 'answer'`,
    id,
  );
  const late = row?.timedOutAt !== undefined;
  if (!row || (late && cause !== 'flow')) return false;
  const { channel } = row;
  if (row.state !== 'held' && cause === 'timeout') {
    // The first reply made the message ours, so it still goes through the flow, whose answer is kept for a resend.
    yield* write('UPDATE messages SET due_at = ? WHERE id = ?', transaction.now, id);
  } else {
    const declined = !failure ? 0 : cause === 'flow' ? DECLINED.byTheFlow : DECLINED.unanswered;
    yield* write('UPDATE messages SET expects = NULL, declined = ? WHERE id = ?', declined, id);
  }
  if (row.state === 'held') {
    const state = cause === 'interrupted' ? 'returned' : 'error';
    if (failure) yield* close(transaction, id, state, 'TRUE', { reply, failure });
    else yield* write("UPDATE messages SET state = 'queued', reply = ? WHERE id = ?", reply, id);
    if (cause !== 'flow') transaction.events.push({ type: 'changed', channel });
    if (input.usesNumber && row.sequence !== undefined) yield* useNumber(channel, row.sequence);
  } else {
    yield* write('UPDATE messages SET final_reply = ? WHERE id = ?', reply, id);
    if (failure && cause === 'flow') yield* close(transaction, id, 'error', "state = 'queued'", { failure });
    const replyId = outgoing && (yield* insert(transaction, outgoing, late ? 'returned' : 'queued'));
    if (replyId && late) yield* close(transaction, replyId, 'returned', 'TRUE');
  }
  transaction.events.push({ type: 'answered', channel, id, replyQueued: !!outgoing && !late });
  return !late;
}

function* useNumber(channel: string, sequence: number): Sql<void> {
  if (receiveNumber(yield* expectedNumber(channel), sequence).kind !== 'in-order') return;
  yield* write('UPDATE channels SET sequence = ? WHERE id = ?', following(sequence), channel);
}
