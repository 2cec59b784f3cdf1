import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { Hl7Error, type Fault } from '../errors';
import { Depths } from './depths';
import type { Committed, Driver, Size } from './driver';
import { Leases } from './leases';
import type { InputOf, OperationName, ResultOf } from './operations';
import type { QueryInput, QueryName, QueryResult } from './queries';
import type { Ending, NewMessage, StoredMessage, StoreEvent } from './records';
import { Writer } from './writer';

/** `offered` is local: it saves the reader of a channel from loading what was stored a moment ago. */
export type ChannelEvent = StoreEvent | { type: 'offered'; channel: string; message: StoredMessage };

interface StoreEvents {
  failed: [Hl7Error];
  recovered: [];
  /** Damage that was dealt with, and that someone should look into. With a channel if it concerns no other. */
  damaged: [Fault, channel?: string];
  warning: [Fault];
}

/** One bad page can hold hundreds of a channel's messages. */
const DAMAGE_QUIET_MS = 60_000;

/** The one interface to SQLite and PostgreSQL. Operations take effect in the order in which they are asked for. */
export class Store extends EventEmitter<StoreEvents> {
  readonly instance = randomUUID();
  readonly leases: Leases;
  readonly depths: Depths;
  /** Set while the store cannot write. */
  failure?: Hl7Error;
  /** Counts the transactions that changed something. */
  revision = 0;
  private readonly writer: Writer;
  private readonly watchers = new Map<string, Set<(event: ChannelEvent) => void>>();
  private readonly damage = { ids: new Set<number>(), reportedAt: new Map<string, number>() };
  private opened = false;

  /** `after` is the closing of an earlier store in the same place, which must be over before this one opens. */
  constructor(
    readonly driver: Driver,
    after?: Promise<void>,
  ) {
    super();
    this.setMaxListeners(0);
    this.writer = new Writer(
      driver,
      this.instance,
      {
        committed: (committed) => this.committed(committed),
        failed: (error) => this.failed(error),
      },
      after,
    );
    this.leases = new Leases(this.writer, this.instance, driver.shared);
    this.depths = new Depths(this);
    driver.listen?.({
      events: (events) => events.forEach((event) => this.dispatch(event)),
      gap: () => this.refreshAll(),
      repaired: (outcome) => this.repaired(outcome),
      failed: ({ code, text }) => this.failed(new Hl7Error(code, text)),
    });
  }

  /** Rejects with an Hl7Error if the store cannot write. */
  run<Name extends OperationName>(name: Name, input: InputOf<Name>): Promise<ResultOf<Name>> {
    return this.writer.submit(name, input, 'once');
  }

  /** Is retried, keeping its order, for as long as the store cannot write. Rejects only if the store is closed. */
  runWithRetry<Name extends OperationName>(name: Name, input: InputOf<Name>): Promise<ResultOf<Name>> {
    return this.writer.submit(name, input, 'retry');
  }

  /** Joins the next commit, or gets its own shortly. For changes that a crash may safely undo. */
  runDeferred<Name extends OperationName>(name: Name, input: InputOf<Name>): void {
    this.writer.defer(name, input);
  }

  /** As `runDeferred('finish')`, but cheaper. The mark may overtake operations that were asked for before it. */
  finishDeferred(id: number, ending: Ending): void {
    this.writer.finish(id, ending);
  }

  async query<Name extends QueryName>(name: Name, ...input: QueryInput<Name>): Promise<QueryResult<Name>> {
    await this.open();
    return (await this.driver.query({ name, input: input.at(0) })) as QueryResult<Name>;
  }

  async size(): Promise<Size> {
    await this.open();
    return this.driver.size();
  }

  /** Returns the function that ends the watch. */
  watch(channel: string, watcher: (event: ChannelEvent) => void): () => void {
    const watchers = this.watchers.get(channel) ?? new Set();
    this.watchers.set(channel, watchers.add(watcher));
    return () => void watchers.delete(watcher);
  }

  /** Gives a message that was just stored to its channel's reader. It is changed in place, to save a copy. */
  offer(message: NewMessage, stored: Pick<StoredMessage, 'id' | 'state' | 'originId' | 'refusals' | 'reading'>): void {
    const offered = message as StoredMessage;
    offered.id = stored.id;
    offered.state = stored.state;
    offered.createdAt = Date.now();
    offered.originId = stored.originId;
    offered.refusals = stored.refusals;
    offered.reading = stored.reading;
    this.dispatch({ type: 'offered', channel: message.channel, message: offered });
  }

  async close(): Promise<void> {
    this.leases.close();
    this.depths.close();
    await this.writer.close();
    await this.driver.close();
  }

  /** The writer creates the tables. */
  private async open(): Promise<void> {
    if (!this.opened) await this.run('message', { id: 0 });
  }

  private dispatch(event: ChannelEvent): void {
    if (event.type === 'damaged') this.reportDamage(event);
    else if (event.type === 'handedOver' && event.successor === this.instance) this.leases.takeOver(event.channel);
    for (const watcher of this.watchers.get(event.channel) ?? []) watcher(event);
  }

  private reportDamage({ channel, id }: { channel: string; id: number }): void {
    const { ids, reportedAt } = this.damage;
    const isKnown = ids.has(id);
    ids.add(id);
    if (isKnown || performance.now() - (reportedAt.get(channel) ?? -Infinity) < DAMAGE_QUIET_MS) return;
    reportedAt.set(channel, performance.now());
    const text = `Message ${id} is damaged in the store, and is not passed on. Look in the error queue, and run hl7-check-store`;
    this.emit('damaged', { code: 'MESSAGE_DAMAGED', text }, channel);
  }

  private repaired(outcome: Fault): void {
    if (outcome.code === 'STORE_DAMAGED') this.refreshAll();
    this.emit(outcome.code === 'STORE_UNLOCKED' ? 'warning' : 'damaged', outcome);
    // Opens the files again, and so locks them, though no message may come.
    this.runDeferred('message', { id: 0 });
  }

  private committed({ events, wrote }: Committed): void {
    this.opened = true;
    for (const event of events) this.dispatch(event);
    if (!wrote) return;
    this.revision++;
    if (!this.failure) return;
    // A full disk still has room for a heartbeat.
    if (this.failure.code === 'STORE_FULL' && !events.some(({ type }) => type === 'added')) return;
    this.failure = undefined;
    this.emit('recovered');
  }

  private failed(error: Hl7Error): void {
    const first = !this.failure;
    this.failure = error;
    if (first) this.emit('failed', error);
  }

  private refreshAll(): void {
    for (const channel of this.watchers.keys()) {
      this.dispatch({ type: 'changed', channel });
      this.dispatch({ type: 'configured', channel });
    }
  }
}
