import type { Monitor } from '../../../lib/channel/monitor';
import type { Delivery } from '../../../lib/store/consumer';
import type { QueuedEarlier } from '../../../lib/store/operations/outbound';
import type { NewMessage } from '../../../lib/store/records';
import type { Store } from '../../../lib/store/store';
import { ownerHash, readKey, variantOf } from './output-keys';

/** Some flows go on only once a message is queued, or have a slow branch. */
const LONGEST_WAIT_MS = 2000;

interface Output {
  channel: string;
  key: string;
  /** The result of a join, which is the same as an earlier one only if it has the same parts. */
  isMerged: boolean;
  resolve(key: string | false): void;
}

/**
 * What earlier deliveries of a message have queued, so that a redelivery queues only the rest. An output with the same
 * bytes as an earlier one is known at once. Others may be new, or old ones with another time, patient or route. So
 * they wait until the flow has made all its outputs, and only those that outnumber the earlier ones are queued.
 */
export class EarlierOutputs {
  private readonly loading: Promise<void>;
  private readonly usedKeys = new Set<string>();
  private unpaired: QueuedEarlier[] = [];
  private waiting: Output[] = [];
  private timer?: NodeJS.Timeout;

  constructor(
    store: Store,
    private readonly delivery: Delivery,
    private readonly monitor: Monitor,
    private readonly copiesInFlow: () => number,
  ) {
    const { firstId, message } = delivery;
    this.loading = store.runWithRetry('queuedFrom', { firstId }).then((queued) => {
      this.unpaired = queued.filter(({ key, node }) => readKey(key).owner === ownerHash(message, node));
      for (const { key } of this.unpaired) this.usedKeys.add(key);
    });
  }

  async keyFor({ channel, digest }: NewMessage, key: string, isMerged: boolean): Promise<string | false> {
    await this.loading;
    const inChannel = (one: { channel: string }) => one.channel === channel;
    const sameBytes = (earlier: QueuedEarlier) => inChannel(earlier) && earlier.digest === digest;
    if (this.pair((earlier) => earlier.key === key && sameBytes(earlier)) || this.pair(sameBytes)) return false;
    if (!this.unpaired.some(inChannel) && !this.waiting.some(inChannel)) return this.unusedKey(key);
    return new Promise((resolve) => {
      this.waiting.push({ channel, key, isMerged, resolve });
      this.timer ??= setTimeout(() => this.pairAll(), LONGEST_WAIT_MS);
      this.pairIfComplete();
    });
  }

  pairIfComplete(): void {
    if (this.waiting.length > 0 && this.waiting.length >= this.copiesInFlow()) this.pairAll();
  }

  /** The next delivery will make them again. */
  dropWaiting(): void {
    clearTimeout(this.timer);
    for (const { resolve } of this.waiting.splice(0)) resolve(false);
  }

  private pair(fits: (earlier: QueuedEarlier) => boolean): boolean {
    const index = this.unpaired.findIndex(fits);
    if (index >= 0) this.unpaired.splice(index, 1);
    return index >= 0;
  }

  private pairAll(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const outputs = this.waiting.splice(0);
    const paired = new Set(outputs.filter(({ key }) => this.pair((earlier) => earlier.key === key)));
    for (const output of outputs) {
      output.resolve(paired.has(output) || this.pairByOrder(output) ? false : this.unusedKey(output.key));
    }
  }

  private pairByOrder({ channel, key, isMerged }: Output): boolean {
    const { refusals, parts } = readKey(key);
    // After its own NAK a flow may well queue other things.
    const isAlike = (earlier: QueuedEarlier) =>
      earlier.channel === channel && readKey(earlier.key).refusals === refusals && readKey(earlier.key).parts === parts;
    if (isMerged || !this.pair(isAlike)) return false;
    const text = `Message ${this.delivery.id} came out differently when it was delivered again. What was queued the first time stands`;
    this.monitor.warn({ code: 'REDELIVERY_DIFFERS', text });
    return true;
  }

  private unusedKey(key: string): string {
    return this.usedKeys.has(key) ? this.unusedKey(variantOf(key)) : key;
  }
}
