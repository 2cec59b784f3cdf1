import type { Fault } from '../errors';
import type { Depth } from '../store/queries/depths';
import { splitChannelId, type Channel, type Halt } from '../store/records';
import type { Store } from '../store/store';
import type { Monitor } from './monitor';
import type { AlertSettings } from './settings';

/** `unknown` until the store has said whether someone stopped the channel. */
export type RunState = 'unknown' | 'running' | Halt;

export interface ControlOptions {
  name: string;
  monitor: Monitor;
  limits: AlertSettings;
  /** Whether another instance works the channel, so that silence here means nothing. */
  isStandby(): boolean;
  onState(state: RunState): void;
}

/** Follows a channel in the store: whether it may run, and the alerts on its queue. */
export class ChannelControl {
  state: RunState = 'unknown';
  haltReason?: string;
  /** What waits in the channel, as last counted. */
  depth?: Depth;
  private quietSince = Date.now();
  /** While the store has yet to confirm one of our changes, what it reports is out of date. */
  private unsavedHalts = 0;
  private unwatch: (() => void)[] = [];

  constructor(
    private readonly store: Store,
    readonly channel: string,
    private readonly options: ControlOptions,
  ) {}

  get halt(): Halt | undefined {
    return this.state === 'unknown' || this.state === 'running' ? undefined : this.state;
  }

  start(): void {
    const { store, channel } = this;
    const isInbound = ['in', 'file'].includes(splitChannelId(channel).kind);
    const onStoreChange = () => this.onStoreChange();
    const onDamage = ({ code, text }: Fault, only = channel): void => {
      if (only === channel) this.options.monitor.alerts.announce(code, text);
    };
    store.on('failed', onStoreChange).on('recovered', onStoreChange).on('damaged', onDamage);
    this.unwatch = [
      () => store.off('failed', onStoreChange).off('recovered', onStoreChange).off('damaged', onDamage),
      store.watch(channel, (event) => {
        if (event.type === 'configured') this.adopt(store.runWithRetry('readChannel', { channel }));
        // The feed is alive, whichever instance it is connected to.
        else if (event.type === 'added' && isInbound) this.quietSince = Date.now();
      }),
      store.depths.watch(channel, (depth) => this.checkLimits(depth)),
    ];
    this.adopt(store.runWithRetry('register', { channel, name: this.options.name }));
    if (store.failure) onStoreChange();
  }

  /** Stops the channel until it is resumed, over restarts too. With no `halt`, resumes it. */
  async setHalt(halt: Halt | undefined, reason?: string): Promise<void> {
    this.apply({ halt, haltReason: reason });
    this.unsavedHalts++;
    try {
      await this.store.runWithRetry('setHalt', { channel: this.channel, halt, reason });
    } finally {
      this.unsavedHalts--;
    }
  }

  close(): void {
    for (const unwatch of this.unwatch.splice(0)) unwatch();
    this.options.monitor.alerts.active.clear();
  }

  private adopt(reading: Promise<Channel>): void {
    reading.then(
      (stored) => this.unwatch.length > 0 && this.unsavedHalts === 0 && this.apply(stored),
      // Only a closed store refuses.
      () => undefined,
    );
  }

  private onStoreChange(): void {
    this.options.monitor.alerts.set('STORE_FAILED', this.store.failure?.message);
    // With the store away a link runs all the same, so that senders get a NAK and not a dead port.
    if (this.state === 'unknown') this.apply({});
  }

  private apply({ halt, haltReason }: Pick<Channel, 'halt' | 'haltReason'>): void {
    const { monitor, onState } = this.options;
    this.state = halt ?? 'running';
    this.haltReason = halt && haltReason;
    if (halt) monitor.alerts.active.delete('LINK_LOST');
    if (halt !== 'suspended') {
      const text = halt && `The link is stopped until someone resumes it. ${haltReason ?? ''}`.trim();
      monitor.alerts.set('LINK_EXITED', text);
    }
    monitor.emit('change');
    onState(this.state);
  }

  private checkLimits(depth: Depth | undefined): void {
    const { monitor, limits, isStandby } = this.options;
    const { alertQueueDepth, alertQueueAge, alertSilence } = limits;
    const changed = depth?.count !== this.depth?.count;
    this.depth = depth;
    const now = Date.now();
    if (this.halt || isStandby()) this.quietSince = now;
    const ageMs = now - (depth?.oldestAt ?? now);
    const quietMs = now - Math.max(monitor.lastMessageAt ?? 0, this.quietSince);
    const beyond = (limit: number, value: number) => limit > 0 && value > limit;
    const { alerts } = monitor;
    alerts.set(
      'QUEUE_TOO_DEEP',
      beyond(alertQueueDepth, depth?.count ?? 0) && `More than ${alertQueueDepth} messages are waiting`,
    );
    alerts.set(
      'QUEUE_TOO_OLD',
      beyond(alertQueueAge, ageMs) && `A message has been waiting for over ${alertQueueAge} ms`,
    );
    alerts.set('FEED_SILENT', beyond(alertSilence, quietMs) && `No message has passed for over ${alertSilence} ms`);
    if (changed) monitor.emit('change');
  }
}
