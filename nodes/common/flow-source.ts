import type { Node } from 'node-red';
import type { Monitor } from '../../lib/channel/monitor';
import { Retries } from '../../lib/channel/retries';
import type { RetrySettings } from '../../lib/channel/settings';
import { faultOf } from '../../lib/errors';
import type { Received } from '../../lib/link/inbound/inbox';
import type { Delivery } from '../../lib/store/consumer';
import type { Store } from '../../lib/store/store';
import type { FlowMessage } from './flow-message';
import type { FlowResult, Source } from './tracking/ticket';
import type { Tracker } from './tracking/tracker';

export type SourceSettings = Source['settings'] & RetrySettings & { onFailure?: 'error' | 'retry' };

export interface SourceSetup {
  name: string;
  store: Store;
  channel: string;
  monitor: Monitor;
  settings: SourceSettings;
  isDestination?: boolean;
}

/** What the nodes that put stored messages into a flow have in common: tracking, retries, and the alerts of both. */
export class FlowSource implements Source {
  readonly name: string;
  readonly store: Store;
  readonly channel: string;
  readonly monitor: Monitor;
  readonly settings: SourceSettings;
  readonly isDestination: boolean;
  private readonly retries: Retries;
  private reader?: { setPaused(paused: boolean): void };
  private heldText?: string;

  constructor(
    readonly node: Node,
    private readonly tracker: Tracker,
    setup: SourceSetup,
  ) {
    ({
      name: this.name,
      store: this.store,
      channel: this.channel,
      monitor: this.monitor,
      settings: this.settings,
    } = setup);
    this.isDestination = !!setup.isDestination;
    this.retries = new Retries(this.store, this.channel, this.monitor, this.settings, () => this.updateAlerts());
  }

  /** `reader` hands out the channel's messages, and is paused during deploys. */
  start(reader: { setPaused(paused: boolean): void }): void {
    this.reader = reader;
    const [leave, unwatch] = [this.tracker.join(this), this.retries.watch()];
    this.node.on('close', () => {
      leave();
      unwatch();
    });
  }

  /** A stored message that `build` cannot make a `msg` of goes to the error queue. */
  send(delivery: Delivery, build: () => FlowMessage, received?: Received): void {
    let msg;
    try {
      msg = build();
    } catch (error) {
      return this.conclude(delivery, { failure: faultOf(error), retry: 'never' });
    }
    this.tracker.follow(msg, this, delivery, received);
  }

  conclude(delivery: Delivery, result: FlowResult): void {
    const retries = this.isDestination || this.settings.onFailure === 'retry';
    const ended =
      'failure' in result
        ? { ...result, retry: result.retry === 'always' || (result.retry === 'by-setting' && retries) }
        : result;
    this.retries.conclude(delivery, ended);
  }

  held(text: string | undefined): void {
    this.heldText = text;
    this.updateAlerts();
  }

  setPaused(paused: boolean): void {
    this.reader?.setPaused(paused);
  }

  /** A destination that fails is down, as a link would be. A link whose flow fails is not. */
  private updateAlerts(): void {
    const { alerts } = this.monitor;
    const { problem } = this.retries;
    if (this.isDestination) alerts.set('LINK_LOST', problem);
    alerts.set('MESSAGE_HELD', this.heldText ?? (!this.isDestination && problem));
  }
}
