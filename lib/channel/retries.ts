import type { Delivery } from '../store/consumer';
import { splitChannelId, type Ending, type Failure } from '../store/records';
import type { Store } from '../store/store';
import { backoff } from '../transport/backoff';
import type { Monitor } from './monitor';
import type { RetrySettings } from './settings';

/** How one delivery ended. */
export type DeliveryResult = Ending | { failure: Failure; retry: boolean };

interface Retrying {
  delivery: Delivery;
  tries: number;
  text: string;
  timer?: NodeJS.Timeout;
}

/** Finishes deliveries, or has them tried again after a back-off, during which the rest of their lane waits. */
export class Retries {
  /** By message id, in the order of their first failures. */
  private readonly failing = new Map<number, Retrying>();
  /** A way in counts a message when it arrives, and a way out when it leaves. */
  private readonly isOutbound: boolean;

  constructor(
    private readonly store: Store,
    private readonly channel: string,
    private readonly monitor: Monitor,
    private readonly settings: RetrySettings,
    /** Called when `problem` may have changed. */
    private readonly onChange: () => void,
  ) {
    this.isOutbound = splitChannelId(channel).kind === 'dest';
  }

  /** Says which message is being retried and why, if one is. */
  get problem(): string | undefined {
    return this.store.leases.holds(this.channel) ? this.failing.values().next().value?.text : undefined;
  }

  /** Follows operators' commands. Returns a function that stops it. */
  watch(): () => void {
    return this.store.watch(this.channel, (event) => {
      if (event.type !== 'command' && event.type !== 'changed') return;
      for (const { delivery, timer } of [...this.failing.values()]) {
        if (event.type === 'changed' || event.command === 'skip') this.forgetIfClosed(delivery.id);
        else if (timer) delivery.requeue();
      }
    });
  }

  conclude(delivery: Delivery, result: DeliveryResult): void {
    const { monitor } = this;
    if ('failure' in result) {
      const { failure, retry } = result;
      if (retry && this.schedule(delivery, failure)) return;
      monitor.warn({ code: failure.code, text: `Message ${delivery.id} went to the error queue: ${failure.text}` });
      delivery.finish(failure);
    } else {
      monitor.countOutcome(result.outcome);
      delivery.finish(undefined, result);
    }
    if (this.isOutbound) monitor.count('failure' in result ? 'failed' : 'accepted');
    if (this.failing.delete(delivery.id)) this.onChange();
  }

  /** A message that was skipped, discarded or NAKed meanwhile will not be concluded here. */
  private forgetIfClosed(id: number): void {
    this.store.runWithRetry('load', { channel: this.channel, ids: [id], maxBytes: 0 }).then(
      ([waiting]) => !waiting && this.failing.delete(id) && this.onChange(),
      // Only a closed store refuses.
      () => undefined,
    );
  }

  private schedule(delivery: Delivery, failure: Failure): boolean {
    const { id, state } = delivery.message;
    const tries = (this.failing.get(id)?.tries ?? 0) + 1;
    // A sender that is still waiting gets a NAK, and does the retrying itself.
    if (state === 'held' || tries === this.settings.maxTries) return false;
    this.monitor.count('retries');
    this.store.runDeferred('noteAttempt', { id, failure });
    const text = `Message ${id} is being retried, and later ones wait for it. ${failure.text}`;
    const retrying: Retrying = { delivery, tries, text };
    retrying.timer = setTimeout(
      () => {
        delivery.requeue();
        this.forgetIfClosed(id);
      },
      backoff(this.settings, tries),
    );
    delivery.onWithdrawn = () => {
      clearTimeout(retrying.timer);
      retrying.timer = undefined;
    };
    this.failing.set(id, retrying);
    this.onChange();
    return true;
  }
}
