import { Hl7Error } from '../../errors';
import type { Ending, Failure, StoredMessage } from '../records';
import { WAITING } from '../schema';
import { all, first, storableText, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { asKey, isWaiting, withFailure } from '../message-row';
import { read, readMany } from './read';
import { close, copy } from './rows';

export interface Reference {
  id: number;
  lane: string;
}

export interface ScanInput {
  channel: string;
  after: number;
  limit: number;
  /** Only this lane, up to this id. */
  only?: { lane: string; through: number };
}

const damagedIndex = () => new Hl7Error('STORE_DAMAGED', 'The index of waiting messages is damaged');

/** Lists waiting messages in order, from the index alone. */
export function* scan(_: Transaction, { channel, after, limit, only }: ScanInput): Sql<Reference[]> {
  const select = `SELECT id, lane FROM messages WHERE ${WAITING} AND channel = ? AND id > ?`;
  const inLane = `${select} AND id <= ? AND lane = ? ORDER BY id LIMIT ?`;
  const page = yield* only
    ? all<Reference>(inLane, channel, after, only.through, only.lane, limit)
    : all<Reference>(`${select} ORDER BY id LIMIT ?`, channel, after, limit);
  if (!page.every(({ id }, at) => id > (page[at - 1]?.id ?? after))) throw damagedIndex();
  return page;
}

/** Reads messages until `maxBytes` is passed. One that no longer waits in the channel comes back as null. */
export function* load(
  transaction: Transaction,
  { channel, ids, maxBytes }: { channel: string; ids: number[]; maxBytes: number },
): Sql<(StoredMessage | null)[]> {
  const messages: (StoredMessage | null)[] = [];
  for (const [id, message] of yield* readMany(transaction, ids, maxBytes)) {
    const waiting = message?.channel === storableText(channel) && isWaiting(message.state);
    if (!waiting) yield* checkIsUnlisted(transaction, channel, id);
    else if (channel.startsWith('follow:')) message.original = yield* originalOf(message);
    messages.push(waiting ? message : null);
  }
  return messages;
}

/** Damage can part a row from its entry in the index. Its message would then be passed over without a word. */
function* checkIsUnlisted(transaction: Transaction, channel: string, id: number): Sql<void> {
  const [listed] = yield* scan(transaction, { channel, after: id - 1, limit: 1 });
  if (listed?.id === id) throw damagedIndex();
}

function* originalOf({ sourceId }: StoredMessage): Sql<StoredMessage['original']> {
  const row = yield* first<Omit<NonNullable<StoredMessage['original']>, 'failure'> & { failure?: string }>(
    `SELECT m.id, channel, coalesce(c.name, channel) AS name, created_at AS "createdAt", failure,
       coalesce(final_reply, reply) AS reply
     FROM messages m LEFT JOIN channels c ON c.id = m.channel WHERE m.id = ?`,
    sourceId,
  );
  return row && withFailure(row);
}

export function* message(transaction: Transaction, { id }: { id: number }): Sql<StoredMessage | undefined> {
  return yield* read(transaction, id);
}

/** The oldest waiting message of a lane, and how many wait behind it. */
export function* headOfLane(
  transaction: Transaction,
  { channel, lane }: { channel: string; lane: string },
): Sql<{ message: StoredMessage; behind: number } | undefined> {
  const found = yield* first<{ id?: number; count: number }>(
    `SELECT min(id) AS id, count(*) AS count FROM messages WHERE ${WAITING} AND channel = ? AND lane = ?`,
    channel,
    asKey(lane),
  );
  if (found?.id === undefined) return undefined;
  const head = yield* read(transaction, found.id);
  if (head) return { message: head, behind: found.count - 1 };
  // It was damaged, and has been set aside.
  yield* checkIsUnlisted(transaction, channel, found.id);
  return yield* headOfLane(transaction, { channel, lane });
}

/** The flow has finished with a message. */
export function* finish(
  transaction: Transaction,
  input: { id: number; failure?: Failure } & Partial<Ending>,
): Sql<void> {
  yield* close(transaction, input.id, input.failure ? 'error' : 'done', "state = 'queued'", input);
}

/** A flow went on with a message that had been finished: it failed after all, or it was not filtered. */
export function* amend(transaction: Transaction, { id, failure }: { id: number; failure?: Failure }): Sql<void> {
  if (failure) yield* close(transaction, id, 'error', "state = 'done'", { failure });
  else yield* write("UPDATE messages SET outcome = 'unconfirmed' WHERE id = ? AND outcome = 'filtered'", id);
}

/** Messages that ended in the same way. */
export interface Finished extends Ending {
  ids: number[];
}

/** Each run of neighbouring ids that ended in the same way, by rising id. */
export function runsOf(groups: Finished[]): { from: number; to: number; ending: Ending }[] {
  const singles: { from: number; to: number; ending: Ending }[] = [];
  for (const ending of groups) for (const id of ending.ids) singles.push({ from: id, to: id, ending });
  if (singles.length === 1) return singles;
  const runs: typeof singles = [];
  for (const single of singles.sort((a, b) => a.from - b.from)) {
    const run = runs.at(-1);
    if (run?.to === single.from - 1 && run.ending === single.ending) run.to = single.to;
    else runs.push(single);
  }
  return runs;
}

/** Finishes many messages that did not fail. Neighbouring ids, which is what most are, take one statement. */
export function* finishAll(transaction: Transaction, groups: Finished[]): Sql<void> {
  for (const { from, to, ending } of runsOf(groups)) {
    const offset = (yield* transaction.add('lastClosed', to - from + 1)) - to;
    const done = "UPDATE messages SET state = 'done', closed_at = ?, closed_order = id + ?, outcome = ?, end_node = ?";
    const values = [transaction.now, offset, ending.outcome, ending.endedAt];
    if (from === to) yield* write(`${done} WHERE id = ? AND state = 'queued'`, ...values, from);
    else yield* write(`${done} WHERE id BETWEEN ? AND ? AND state = 'queued'`, ...values, from, to);
  }
}

export type Followed = 'journal' | 'errors';

const FOLLOW_BATCH = 500;

/**
 * Queues, for a follower, the messages that were closed since it last looked. Resolves to true if there may be more.
 * It never gets its own copies, nor what its flow made of them, so that it cannot feed itself.
 */
export function* follow(
  transaction: Transaction,
  { channel, source, only }: { channel: string; source: Followed; only?: string },
): Sql<boolean> {
  const closed = yield* all<{ id: number; channel: string; state: string; closedOrder: number; madeFrom?: string }>(
    `SELECT id, channel, state, closed_order AS "closedOrder",
       (SELECT s.channel FROM messages s WHERE s.id = m.source_id) AS "madeFrom" FROM messages m
     WHERE closed_order > (SELECT followed_through FROM channels WHERE id = ?) ORDER BY closed_order LIMIT ?`,
    channel,
    FOLLOW_BATCH,
  );
  const [state, kinds] =
    source === 'journal' ? ['done', /^(in|out|file|dest):/] : ['error', /^(in|out|file|dest|queue):/];
  for (const row of closed) {
    const wanted = row.state === state && kinds.test(row.channel) && (!only || row.channel.endsWith(`:${only}`));
    if (wanted && row.madeFrom !== channel) yield* copy(transaction, row.id, channel, '');
  }
  const last = closed.at(-1);
  if (last) yield* write('UPDATE channels SET followed_through = ? WHERE id = ?', last.closedOrder, channel);
  return closed.length === FOLLOW_BATCH;
}
