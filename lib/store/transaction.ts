import { BodyDamage } from './body-damage';
import type { StoreEvent } from './records';
import { first, write, type Sql } from './sql';

export interface Counters {
  lastId: number;
  lastClosed: number;
  /** The size of all bodies, and an estimate for the rest of each message. */
  storedBytes: number;
}

export const COUNTERS = 'last_id AS "lastId", last_closed AS "lastClosed", stored_bytes AS "storedBytes"';

export function* readCounters(): Sql<Counters> {
  const counters = yield* first<Counters>(`SELECT ${COUNTERS} FROM counters`);
  if (!counters) throw new Error('The counters table is empty');
  return counters;
}

export function* saveCounters({ lastId, lastClosed, storedBytes }: Counters): Sql<void> {
  yield* write('UPDATE counters SET last_id = ?, last_closed = ?, stored_bytes = ?', lastId, lastClosed, storedBytes);
}

/**
 * What the operations of one commit share. Drivers run one writing transaction at a time over all
 * instances, so ids rise in commit order and an operation may read, decide and write without locks.
 */
export class Transaction {
  readonly events: StoreEvent[] = [];
  private changed = false;

  constructor(
    readonly instance: string,
    /** By the database's clock. */
    readonly now: number,
    private counters?: Counters,
    /** What earlier transactions have learned. */
    readonly damage = new BodyDamage(),
  ) {}

  *lastId(): Sql<number> {
    return (this.counters ??= yield* readCounters()).lastId;
  }

  *storedBytes(): Sql<number> {
    return (this.counters ??= yield* readCounters()).storedBytes;
  }

  *nextId(): Sql<number> {
    return yield* this.add('lastId', 1);
  }

  /** The order in which messages were closed, which followers and retention go by. */
  *nextClosedOrder(): Sql<number> {
    return yield* this.add('lastClosed', 1);
  }

  *add(counter: keyof Counters, amount: number): Sql<number> {
    this.counters ??= yield* readCounters();
    this.changed = true;
    return (this.counters[counter] += amount);
  }

  *saveCounters(): Sql<void> {
    if (this.counters && this.changed) yield* saveCounters(this.counters);
  }
}
