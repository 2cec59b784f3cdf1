import type { StoreEvent } from './records';
import { change, first, type Sql } from './sql';

interface Counters {
  lastId: number;
  lastClosed: number;
}

/**
 * What the operations of one commit share. Drivers run one writing transaction at a time over all
 * instances, so ids rise in commit order and an operation may read, decide and write without locks.
 */
export class Transaction {
  readonly events: StoreEvent[] = [];
  private counters?: Counters;

  constructor(
    readonly instance: string,
    readonly now: number,
  ) {}

  *lastId(): Sql<number> {
    return (yield* this.readCounters()).lastId;
  }

  *nextId(): Sql<number> {
    return ++(this.counters ?? (yield* this.readCounters())).lastId;
  }

  /** The order in which messages were closed, which followers and retention go by. */
  *nextClosedOrder(): Sql<number> {
    return ++(this.counters ?? (yield* this.readCounters())).lastClosed;
  }

  *saveCounters(): Sql<void> {
    if (!this.counters) return;
    yield* change('UPDATE counters SET last_id = ?, last_closed = ?', this.counters.lastId, this.counters.lastClosed);
  }

  private *readCounters(): Sql<Counters> {
    this.counters ??= yield* first<Counters>('SELECT last_id AS "lastId", last_closed AS "lastClosed" FROM counters');
    if (!this.counters) throw new Error('The counters table is empty');
    return this.counters;
  }
}
