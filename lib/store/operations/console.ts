// What an operator does to stored messages. A refusal is a result, since a throw would fail the whole commit.
import type { BulkResult } from '../shapes';
import type { Fault } from '../../errors';
import { splitChannelId, type Content, type Expectation, type MessageState } from '../records';
import { change, first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { LEASE_MS } from './channels';
import { close, copy, insert } from './rows';

export interface AuditRecord {
  user: string;
  action: string;
  channel?: string;
  messageId?: number;
  detail?: object;
}

export function* audit({ now }: Transaction, { user, action, channel, messageId, detail }: AuditRecord): Sql<void> {
  const last = yield* first<{ id?: number }>('SELECT max(id) AS id FROM audit');
  // prettier-ignore
  yield* write(
    'INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)',
    (last?.id ?? 0) + 1, now, user, action, channel, messageId, detail && JSON.stringify(detail),
  );
}

interface Target {
  id: number;
  channel: string;
  lane: string;
  state: MessageState;
  sender: string;
  expects?: Expectation;
  sourceId?: number;
  originId?: number;
  refusals?: number;
  remote?: string;
  node?: string;
  properties?: string;
  declined: number;
  failure?: string;
}

export interface Batch {
  user: string;
  ids: number[];
  /** Leaves alone what has left this state since it was found. */
  state?: MessageState;
}

const NOT_FOUND = { code: 'NO_SUCH_MESSAGE', text: 'The message is not in the store' };
const STATE_CHANGED = { code: 'STATE_CHANGED', text: 'The message is no longer in the state that was asked for' };
const UNFINISHED = { code: 'NOT_FINISHED', text: 'The message is still on its way. Skip or discard it first' };
const RESENT = { code: 'ALREADY_RESENT', text: 'The message was resent already. Resend its copy instead' };
const HELD = { code: 'SENDER_WAITING', text: 'The sender is waiting for the answer to this message. Skip it instead' };
const FINISHED = { code: 'ALREADY_FINISHED', text: 'Only errors and waiting messages can be discarded' };
const DISCARDED = { code: 'DISCARDED', text: 'The message was discarded on request' };

const NOT_RESENT: Partial<Record<MessageState, Fault>> = {
  held: UNFINISHED,
  queued: UNFINISHED,
  awaiting: UNFINISHED,
  resent: RESENT,
};
const NOT_DISCARDED: Partial<Record<MessageState, Fault>> = {
  held: HELD,
  done: FINISHED,
  returned: FINISHED,
  resent: FINISHED,
  discarded: FINISHED,
};

const BROKEN_FRAMES = ['FRAME_CUT', 'FRAME_TIMEOUT', 'BAD_BLOCK', 'MESSAGE_TOO_LARGE', 'BUFFER_FULL', 'NOISE'];

/** A resend of all errors must not put half a result into a flow. */
function incomplete({ declined, failure }: Target): Fault | undefined {
  if (!declined || !failure || !BROKEN_FRAMES.includes((JSON.parse(failure) as Fault).code)) return undefined;
  return { code: 'MAY_BE_INCOMPLETE', text: 'It came in a broken frame. Check it, and use Edit and resend' };
}

/** `act` resolves to the id of a message that it made. */
function* actOn(
  transaction: Transaction,
  { user, ids, state }: Batch,
  action: string,
  refusals: Partial<Record<MessageState, Fault>>,
  act: (target: Target) => Sql<number | undefined>,
): Sql<BulkResult> {
  const result: BulkResult = { changed: [], skipped: [] };
  for (const id of ids) {
    const target = yield* first<Target>(
      `SELECT id, channel, lane, state, sender, expects, source_id AS "sourceId", origin_id AS "originId", refusals,
         remote, node, properties, declined, failure
       FROM messages WHERE id = ?`,
      id,
    );
    const refusal =
      target &&
      (state && target.state !== state
        ? STATE_CHANGED
        : (refusals[target.state] ?? (action === 'resend' ? incomplete(target) : undefined)));
    if (!target || refusal) {
      result.skipped.push({ id, ...(refusal ?? NOT_FOUND) });
      continue;
    }
    const newId = yield* act(target);
    const detail = newId === undefined ? undefined : { newId };
    yield* audit(transaction, { user, action, channel: target.channel, messageId: id, detail });
    result.changed.push({ id, ...detail });
  }
  return result;
}

function* replace(transaction: Transaction, { id, channel, sourceId }: Target, newId: number): Sql<number> {
  yield* close(transaction, id, 'resent', "state = 'error'");
  // A follower reads the link, reply and error from its message's source, which must stay the followed message.
  if (channel.startsWith('follow:'))
    yield* write('UPDATE messages SET source_id = ?, origin_id = ? WHERE id = ?', sourceId, id, newId);
  return newId;
}

/**
 * Queues a copy of each message at the end of its own channel, in the order given. The copy of a failed message takes
 * over its identity, so that its flow does not queue again what it had queued, unless `allBranches` asks for that.
 */
export function* resend(transaction: Transaction, batch: Batch & { allBranches?: boolean }): Sql<BulkResult> {
  return yield* actOn(transaction, batch, 'resend', NOT_RESENT, function* (target) {
    const { id, channel, lane, state, originId = id, refusals } = target;
    const newId = yield* replace(transaction, target, yield* copy(transaction, id, channel, lane));
    if (state !== 'done' && !batch.allBranches) {
      yield* write('UPDATE messages SET origin_id = ?, refusals = ? WHERE id = ?', originId, refusals, newId);
    }
    return newId;
  });
}

export function* resendEdited(
  transaction: Transaction,
  { user, id, content }: { user: string; id: number; content: Content },
): Sql<BulkResult> {
  return yield* actOn(transaction, { user, ids: [id] }, 'edit', NOT_RESENT, function* (target) {
    const { channel, remote, node, properties } = target;
    const lane = channel.startsWith('in:') && target.lane === target.sender ? content.sender : target.lane;
    const expects = target.expects === 'nothing' ? target.expects : undefined;
    const message = { ...content, channel, lane, remote, node, properties, expects, sourceId: id };
    return yield* replace(transaction, target, yield* insert(transaction, message, 'queued'));
  });
}

export function* discard(transaction: Transaction, batch: Batch): Sql<BulkResult> {
  const shortened = new Set<string>();
  const result = yield* actOn(transaction, batch, 'discard', NOT_DISCARDED, function* (target) {
    const { id, channel, state } = target;
    yield* close(transaction, id, 'discarded', 'TRUE', state === 'error' ? {} : { failure: DISCARDED });
    if (state === 'error') return undefined;
    shortened.add(channel);
    if (target.expects === 'request') transaction.events.push({ type: 'resolved', channel, id });
    // A flow that is stuck on the message would go on holding up its lane.
    if (!channel.startsWith('out:')) transaction.events.push({ type: 'command', channel, command: 'skip', id });
    return undefined;
  });
  for (const channel of shortened) transaction.events.push({ type: 'changed', channel });
  return result;
}

export interface Move {
  user: string;
  from: string;
  to: string;
  /** The only format that the new link can read. */
  format?: string;
}

/**
 * Gives a queue's waiting messages to another, all at once. They keep their ids, so the merged queue is in the order
 * in which its messages were stored. Held messages and requests stay, as nobody was promised their delivery.
 */
export function* moveQueue(transaction: Transaction, { user, from, to, format }: Move): Sql<number | Fault> {
  const worked = yield* first(
    'SELECT id FROM channels WHERE id = ? AND (owner = ? OR owner IN (SELECT id FROM instances WHERE seen_at > ?))',
    from,
    transaction.instance,
    transaction.now - LEASE_MS,
  );
  if (worked) return { code: 'QUEUE_IN_USE', text: 'Messages are still being taken from this queue' };
  const movable = `state IN ('queued', 'held') AND channel = ? AND state = 'queued' AND coalesce(expects, '') <> 'request'`;
  if (format && (yield* first(`SELECT id FROM messages WHERE ${movable} AND format <> ? LIMIT 1`, from, format))) {
    return { code: 'WRONG_PROTOCOL', text: `The queue holds messages that are not HL7 ${format}, as the link needs` };
  }
  // What was owed to the old link's peer is not owed to the new one's.
  // prettier-ignore
  const moved = yield* change(
    `UPDATE messages SET channel = ?, expects = CASE WHEN expects = 'nothing' THEN expects END WHERE ${movable}`,
    to, from,
  );
  if (splitChannelId(from).kind === 'out')
    yield* write('UPDATE channels SET sequence_sent_with = NULL WHERE id = ?', from);
  yield* audit(transaction, { user, action: 'move', channel: from, detail: { to, count: moved } });
  transaction.events.push({ type: 'changed', channel: from }, { type: 'changed', channel: to });
  return moved;
}
