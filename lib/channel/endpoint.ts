import { Consumer, type Delivery } from '../store/consumer';
import type { Halt, LinkCommand } from '../store/records';
import type { Store } from '../store/store';
import type { Alert } from './alerts';
import { ChannelControl } from './control';
import type { Monitor } from './monitor';
import type { AlertSettings } from './settings';

export type EndpointKind = 'destination' | 'file-out' | 'file-in';

export interface EndpointSetup {
  id: string;
  name: string;
  kind: EndpointKind;
  /** The folder, where there is one. */
  address?: string;
  store: Store;
  channel: string;
  monitor: Monitor;
  limits: AlertSettings;
  perLane: number;
  deliver(delivery: Delivery): void;
}

export interface EndpointStatus {
  state: 'starting' | 'standby' | 'ready' | 'down' | Halt;
  reason?: string;
  waiting: number;
  alerts: Alert[];
}

/** A way in or out that is no MLLP link: a destination or a folder. It has a link's queue, alerts and controls. */
export class Endpoint {
  readonly direction: 'in' | 'out';
  /** Ends work other than deliveries, before another instance gets the endpoint. It may go on once the signal aborts. */
  beforeHandover?: (signal: AbortSignal) => Promise<void>;
  private readonly control: ChannelControl;
  private readonly consumer: Consumer;
  private isPaused = false;

  constructor(readonly setup: EndpointSetup) {
    const { name, kind, store, channel, monitor, limits, perLane, deliver } = setup;
    this.direction = kind === 'file-in' ? 'in' : 'out';
    const isStandby = () => !this.consumer.owned;
    this.control = new ChannelControl(store, channel, {
      name,
      monitor,
      limits,
      isStandby,
      onState: () => this.updatePause(),
    });
    const onOwnership = () => monitor.emit('change');
    this.consumer = new Consumer(store, channel, {
      perLane,
      deliver,
      syncsEach: this.direction === 'out',
      onOwnership,
      drain: async (signal) => this.beforeHandover?.(signal),
    });
    this.updatePause();
    this.control.start();
  }

  /** Whether this instance is the one to work it, and nobody has stopped it. */
  get isActive(): boolean {
    return this.control.state === 'running' && this.consumer.owned && this.setup.store.leases.trusted;
  }

  setPaused(paused: boolean): void {
    this.isPaused = paused;
    this.updatePause();
  }

  setHalt(halt: Halt | undefined, reason?: string): Promise<void> {
    return this.control.setHalt(halt, reason);
  }

  async command(command: LinkCommand, id?: number): Promise<void> {
    const { store, channel } = this.setup;
    await store.run('command', { channel, command, id });
    // The command takes the message out of the flow. But it may not be in one, as while the endpoint is stopped.
    if (command === 'skip' && id !== undefined && this.direction === 'out')
      await store.run('skipHead', { channel, id });
  }

  status(): EndpointStatus {
    const { control, consumer } = this;
    const { active } = this.setup.monitor.alerts;
    const lost = active.get('LINK_LOST');
    const working = control.state === 'unknown' ? 'starting' : !consumer.owned ? 'standby' : lost ? 'down' : 'ready';
    const reason = control.halt ? control.haltReason : lost?.text;
    return { state: control.halt ?? working, reason, waiting: control.depth?.count ?? 0, alerts: [...active.values()] };
  }

  close(): void {
    this.control.close();
    this.consumer.stop();
  }

  /** A stopped way in takes nothing new, but what it has stored still passes through the flow. */
  private updatePause(): void {
    this.consumer.setPaused(this.isPaused || (this.direction === 'out' && this.control.state !== 'running'));
  }
}
