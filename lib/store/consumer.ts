import { IdTable } from '../id-table';
import { Backlog } from './backlog';
import type { Handover } from './leases';
import { SKIPPED, type Ending, type Failure, type StoredMessage } from './records';
import type { Store } from './store';

const DELIVERED: Ending = { outcome: 'delivered' };

/** One trip of a stored message through a flow. */
export class Delivery {
  /** Called if the message is taken away, after which the flow's copies count for nothing. */
  onWithdrawn?: () => void;

  constructor(
    readonly message: StoredMessage,
    /** Whether a flow may have seen it before. */
    readonly redelivered: boolean,
    private readonly consumer: Consumer,
  ) {}

  get id(): number {
    return this.message.id;
  }

  /** The id of its first copy, if it failed and was sent again. */
  get firstId(): number {
    return this.message.originId ?? this.message.id;
  }

  /** The same in every delivery of it. The digest tells apart two stores' messages that have the same id. */
  get key(): string {
    return `${this.firstId}-${this.message.digest.slice(0, 12)}`;
  }

  /** With a failure it goes to the error queue. */
  finish(failure?: Failure, ending = DELIVERED): void {
    this.consumer.finish(this, failure, ending);
  }

  /** Has it delivered again, and after it all that followed it in its lane. */
  requeue(): void {
    this.consumer.requeue(this);
  }
}

export interface ConsumerOptions {
  perLane: number;
  /** Whether the next message waits until the last is finished on disk, so that a crash repeats one at most. */
  syncsEach?: boolean;
  deliver(delivery: Delivery): void;
  /** Called before the store hears of it. */
  finishing?(delivery: Delivery, failure: Failure | undefined): void;
  interrupted?(delivery: Delivery): void;
  /** Called when `owned` has changed. */
  onOwnership?(): void;
  /** Ends other work that goes with the channel, before it is handed to another instance. */
  drain?: Handover['drain'];
}

/** Feeds a channel to a flow, and keeps each message unfinished until the flow has finished with it. */
export class Consumer {
  private backlog?: Backlog;
  private readonly active = new IdTable<Delivery>();
  private readonly requeued = new Set<number>();
  private inDoubtThrough = 0;
  private deliveredThrough = 0;
  private paused = false;
  private readonly unwatch: () => void;

  constructor(
    private readonly store: Store,
    private readonly channel: string,
    private readonly options: ConsumerOptions,
  ) {
    this.unwatch = store.watch(channel, (event) => {
      if (event.type === 'command' && event.command === 'skip') this.skip(event.id);
    });
    store.leases.claim(channel, {
      gained: ({ deliveredThrough }) => {
        this.inDoubtThrough = this.deliveredThrough = deliveredThrough;
        this.backlog = new Backlog(store, channel, {
          perLane: options.perLane,
          deliver: (message) => this.deliver(message),
        });
        this.backlog.setPaused(this.paused);
        options.onOwnership?.();
      },
      lost: () => void this.leave(),
      handover: { drain: (signal) => this.drain(signal), leave: () => this.leave() },
    });
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    this.backlog?.setPaused(paused);
  }

  /** Whether this instance works the channel. */
  get owned(): boolean {
    return !!this.backlog;
  }

  finish(delivery: Delivery, failure: Failure | undefined, ending: Ending): void {
    if (!this.isActive(delivery)) return;
    this.active.take(delivery.id);
    this.options.finishing?.(delivery, failure);
    const { store, channel, backlog } = this;
    const { message, id } = delivery;
    const release = () => backlog?.release(message);
    if (this.options.syncsEach) {
      // Only a closed store refuses.
      store.runWithRetry('settle', { channel, id, failure, ...ending }).then(release, () => undefined);
      return;
    }
    // An answer to the sender has to be recorded first.
    if (failure || message.expects) store.runDeferred('finish', { id, failure, ...ending });
    else store.finishDeferred(id, ending);
    release();
  }

  requeue(delivery: Delivery): void {
    if (!this.isActive(delivery)) return;
    const { lane, id } = delivery.message;
    for (const other of this.active.inOrder()) {
      if (!this.isActive(other) || other.message.lane !== lane || other.message.id < id) continue;
      this.withdraw(other);
      this.requeued.add(other.message.id);
      this.backlog?.putBack(other.message);
    }
  }

  stop(): void {
    const { owned } = this;
    this.unwatch();
    this.withdrawAll();
    this.store.leases.release(this.channel, owned ? this.deliveredThrough : undefined);
  }

  /** False once it is finished or withdrawn, though the same message may be out again. */
  private isActive(delivery: Delivery): boolean {
    return this.active.get(delivery.id) === delivery;
  }

  private deliver(message: StoredMessage): void {
    const { id, originId } = message;
    const redelivered =
      (this.requeued.size > 0 && this.requeued.delete(id)) || id <= this.inDoubtThrough || originId !== undefined;
    const delivery = new Delivery(message, redelivered, this);
    this.deliveredThrough = Math.max(this.deliveredThrough, id);
    this.active.add(delivery);
    this.options.deliver(delivery);
  }

  private withdraw(delivery: Delivery): void {
    this.active.take(delivery.id);
    delivery.onWithdrawn?.();
    this.options.interrupted?.(delivery);
  }

  private async drain(signal: AbortSignal): Promise<void> {
    await this.options.drain?.(signal);
    await this.backlog?.drain(signal);
  }

  private leave(): number {
    this.withdrawAll();
    this.options.onOwnership?.();
    return this.deliveredThrough;
  }

  private withdrawAll(): void {
    this.backlog?.stop();
    this.backlog = undefined;
    for (const delivery of this.active.inOrder()) if (this.isActive(delivery)) this.withdraw(delivery);
  }

  /** Takes one message, or the oldest, away from the flow. */
  private skip(id: number | undefined): void {
    const delivery = id === undefined ? this.active.inOrder()[0] : this.active.get(id);
    delivery?.onWithdrawn?.();
    delivery?.finish(SKIPPED);
  }
}
