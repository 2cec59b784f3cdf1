import { mayTake, type Ownership } from '../ownership';
import type { Channel, Halt, LinkCommand } from '../records';
import { all, first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { close } from './rows';

/** An instance that has been silent for this long loses its channels. */
export const LEASE_MS = 5000;

export const CHANNEL = `SELECT id, name, halt, halt_reason AS "haltReason", sequence,
  sequence_sent_with AS "sequenceSentWith", delivered_through AS "deliveredThrough", owner FROM channels`;

export function* readChannel(_: Transaction, { channel }: { channel: string }): Sql<Channel> {
  const found = yield* first<Channel>(`${CHANNEL} WHERE id = ?`, channel);
  if (found) return found;
  yield* write('INSERT INTO channels (id, name) VALUES (?, ?)', channel, channel);
  return { id: channel, name: channel, sequence: 0, deliveredThrough: 0 };
}

/** The name is kept so that a queue can still be told apart once its link is gone. */
export function* register(transaction: Transaction, input: { channel: string; name: string }): Sql<Channel> {
  const channel = yield* readChannel(transaction, input);
  if (channel.name !== input.name) yield* write('UPDATE channels SET name = ? WHERE id = ?', input.name, channel.id);
  return { ...channel, name: input.name };
}

export function* setHalt(
  transaction: Transaction,
  { channel, halt, reason }: { channel: string; halt?: Halt; reason?: string },
): Sql<void> {
  yield* write('UPDATE channels SET halt = ?, halt_reason = ? WHERE id = ?', halt, reason, channel);
  transaction.events.push({ type: 'configured', channel });
}

export function* setSequence(transaction: Transaction, input: { channel: string; sequence: number }): Sql<void> {
  const { id } = yield* readChannel(transaction, input);
  yield* write('UPDATE channels SET sequence = ?, sequence_sent_with = NULL WHERE id = ?', input.sequence, id);
  transaction.events.push({ type: 'configured', channel: id });
}

/** Passes a command to whichever instance runs the link. */
// eslint-disable-next-line require-yield
export function* command(
  transaction: Transaction,
  input: { channel: string; command: LinkCommand; id?: number },
): Sql<void> {
  transaction.events.push({ type: 'command', ...input });
}

export function* owns(transaction: Transaction, channel: string): Sql<boolean> {
  return !!(yield* first('SELECT id FROM channels WHERE id = ? AND owner = ?', channel, transaction.instance));
}

function* isAlive({ now }: Transaction, instance: string): Sql<boolean> {
  return !!(yield* first('SELECT id FROM instances WHERE id = ? AND seen_at > ?', instance, now - LEASE_MS));
}

export function* ownership({ now }: Transaction): Sql<Ownership> {
  const live = yield* all<{ id: string; claims?: string; spreads: number; seenAt: number }>(
    'SELECT id, claims, spreads, seen_at AS "seenAt" FROM instances WHERE seen_at > ? ORDER BY id',
    now - LEASE_MS,
  );
  const instances = live.map(({ id, claims = '[]', spreads, seenAt }) => ({
    id,
    claims: new Set(JSON.parse(claims) as string[]),
    spreads: !!spreads && seenAt > now - LEASE_MS / 2,
  }));
  const owners = new Map<string, string>();
  if (instances.length === 0) return { instances, owners };
  const taken = 'SELECT id, owner, successor FROM channels WHERE owner IS NOT NULL OR successor IS NOT NULL';
  for (const { id, owner, successor } of yield* all<{ id: string; owner?: string; successor?: string }>(taken)) {
    const holder = instances.find((one) => one.id === owner || (one.id === successor && one.claims.has(id)));
    if (holder) owners.set(id, holder.id);
  }
  return { instances, owners };
}

/** Takes a channel unless a live instance has it, or has the better right to it. */
export function* claim(transaction: Transaction, input: { channel: string }): Sql<Channel | undefined> {
  const { id, owner } = yield* readChannel(transaction, input);
  if (!mayTake(yield* ownership(transaction), transaction.instance, id)) return undefined;
  if (owner !== undefined) yield* recover(transaction, id);
  yield* write('UPDATE channels SET owner = ?, successor = NULL WHERE id = ?', transaction.instance, id);
  return yield* readChannel(transaction, input);
}

/** The last owner died without releasing the channel, so any unfinished message may have been in its flow. */
function* recover(transaction: Transaction, channel: string): Sql<void> {
  yield* write('UPDATE channels SET delivered_through = ? WHERE id = ?', yield* transaction.lastId(), channel);
  const failure = { code: 'INTERRUPTED', text: 'Node-RED stopped before the message was answered' };
  for (const { id } of yield* all<{ id: number }>(
    "SELECT id FROM messages WHERE state = 'held' AND channel = ?",
    channel,
  )) {
    yield* close(transaction, id, 'returned', 'TRUE', { failure });
    yield* write('UPDATE messages SET declined = 1, expects = NULL WHERE id = ?', id);
    transaction.events.push({ type: 'answered', channel, id });
  }
  const requests = yield* all<{ id: number; key?: string }>(
    "SELECT id, source_key AS key FROM messages WHERE expects = 'request' AND state = 'queued' AND channel = ?",
    channel,
  );
  for (const { id, key } of requests) {
    // A request's key begins with the instance that waits for it, which cancels it at its deadline if it is alive.
    const [asker = ''] = key?.split('/') ?? [];
    if (asker === transaction.instance || (yield* isAlive(transaction, asker))) continue;
    yield* close(transaction, id, 'returned', 'TRUE', { failure });
    transaction.events.push({ type: 'resolved', channel, id });
  }
}

/** With a `successor`, the channel is kept for that instance. */
export function* release(
  transaction: Transaction,
  { channel, deliveredThrough, successor }: { channel: string; deliveredThrough?: number; successor?: string },
): Sql<void> {
  // prettier-ignore
  yield* write(
    `UPDATE channels SET owner = NULL, successor = ?, delivered_through = coalesce(?, delivered_through)
     WHERE id = ? AND owner = ?`,
    successor, deliveredThrough, channel, transaction.instance,
  );
  if (successor) transaction.events.push({ type: 'handedOver', channel, successor });
}

export interface Heartbeat {
  name: string;
  report?: string;
  /** The channels that the instance could work. */
  claims?: string[];
  spreads?: boolean;
  /** Signs off. */
  last?: boolean;
}

const FORGET_INSTANCE_MS = 24 * 3_600_000;

/** Renews this instance's hold on its channels, and resolves to those that it still has. */
export function* heartbeat(
  transaction: Transaction,
  { name, report, claims = [], spreads, last }: Heartbeat,
): Sql<string[]> {
  const { instance, now } = transaction;
  if (last) {
    yield* write('DELETE FROM instances WHERE id = ?', instance);
    return [];
  }
  yield* write('DELETE FROM instances WHERE seen_at < ?', now - FORGET_INSTANCE_MS);
  // prettier-ignore
  yield* write(
    `INSERT INTO instances (id, name, seen_at, report, claims, spreads) VALUES (?, ?, ?, ?, ?, ?)
     ON CONFLICT (id) DO UPDATE SET seen_at = excluded.seen_at, report = coalesce(excluded.report, instances.report),
       claims = excluded.claims, spreads = excluded.spreads`,
    instance, name, now, report, JSON.stringify(claims), spreads ? 1 : 0,
  );
  return (yield* all<{ id: string }>('SELECT id FROM channels WHERE owner = ?', instance)).map(({ id }) => id);
}
