import type { Socket } from 'node:net';
import { Hl7Error } from '../errors';
import type { Consumer } from '../store/consumer';
import { channelId, type Halt, type LinkCommand } from '../store/records';
import { checkTls } from '../transport/tls';
import type { Alert } from '../channel/alerts';
import { ChannelControl, type RunState } from '../channel/control';
import { LinkContext, type Activity, type LinkSetup } from './context';
import { Answers } from './inbound/answers';
import { openInbox, type InboxOptions } from './inbound/inbox';
import type { IntakeOptions } from './inbound/intake';
import { Receiver } from './inbound/receiver';
import type { Result } from './outbound/send';
import { Sender } from './outbound/sender';

export type Direction = 'in' | 'out';
export type LinkState = Activity | Halt | 'connected' | 'unused';

export interface LinkStatus {
  id: string;
  name: string;
  direction?: Direction;
  state: LinkState;
  /** Why the link is stopped or down. */
  reason?: string;
  listens: boolean;
  address: string;
  peers: string[];
  counts: LinkContext['counts'];
  lastMessageAt?: number;
  /** Messages that are unfinished or unsent, as last counted. */
  waiting: number;
  oldestAt?: number;
  alerts: Alert[];
}

/** The receiver or the sender. */
interface Side {
  stop(): Promise<void>;
}

/** How the link is being used by nodes. */
interface Usage {
  direction: Direction;
  control: ChannelControl;
  startSide(): Side;
  /** Whether the port opens while the run state is unknown, so that senders wait a moment instead of being refused. */
  opensEarly: boolean;
  /** Tells the connections that came early whether they may be served. */
  admitEarly?: (runs: boolean) => void;
  inbox?: Consumer;
}

/** One external system in one direction. Its connections run while a node uses it and nobody has stopped it. */
export class Link {
  readonly context: LinkContext;
  /** Hears what became of each message that the link sends, also while the last sender is leaving. */
  onResult?: (result: Result) => void;
  private usage?: Usage;
  private side?: Side;
  private switching: Promise<void> = Promise.resolve();
  private readonly senders = new Set<unknown>();

  constructor(readonly setup: LinkSetup) {
    this.context = new LinkContext(setup, (halt, reason) => void this.setHalt(halt, reason).catch(() => undefined));
  }

  get direction(): Direction | undefined {
    return this.usage?.direction;
  }

  /** Throws if no node uses the link, since only its use says which way it goes. */
  get channel(): string {
    return this.control.channel;
  }

  /** Starts the link as a receiver, for one node at a time. */
  receive(options: IntakeOptions & InboxOptions): { inbox: Consumer; close(): Promise<void> } {
    if (this.usage) throw this.inUseError();
    const { context } = this;
    const usage: Usage = this.begin('in', () => {
      const runs = usage.control.state !== 'unknown' || new Promise<boolean>((resolve) => (usage.admitEarly = resolve));
      return new Receiver(context, channel, answers, options, runs);
    });
    const { channel } = usage.control;
    const answers: Answers = new Answers(context, channel);
    const inbox = (usage.inbox = openInbox(context, channel, answers, options));
    const close = async (): Promise<void> => {
      await (this.usage === usage ? this.end() : this.switching);
      answers.close();
    };
    return { inbox, close };
  }

  /** Starts the link as a sender, unless another node has. Returns the function that ends this node's use of it. */
  send(): () => Promise<void> {
    if (this.direction === 'in') throw this.inUseError();
    if (!this.usage)
      this.begin('out', () => new Sender(this.context, this.channel, (result) => this.onResult?.(result)));
    const leave = async (): Promise<void> => {
      if (this.senders.delete(leave) && this.senders.size === 0) await this.end();
    };
    this.senders.add(leave);
    return leave;
  }

  /** Serves a connection that did not come through the link's port. Returns false if the link is not receiving. */
  admit(socket: Socket): boolean {
    if (!(this.side instanceof Receiver)) return false;
    this.side.admit(socket);
    return true;
  }

  /** Stops the link until `resume`, over restarts too. With no `halt`, resumes it. */
  async setHalt(halt: Halt | undefined, reason?: string): Promise<void> {
    await this.control.setHalt(halt, reason);
    await this.switching;
  }

  /** With an id, the command applies only while that message is the one being sent. */
  async command(command: LinkCommand, id?: number): Promise<void> {
    const { channel } = this;
    const { store } = this.setup;
    // A stopped link has no sender to obey, and skipping is how its queue gets past a bad message.
    if (command === 'skip' && this.control.halt && this.direction === 'out')
      await store.run('skipHead', { channel, id });
    else await store.run('command', { channel, command, id });
  }

  status(): LinkStatus {
    const { id, name, settings } = this.setup;
    const { connections, counts, lastMessageAt, alerts, activity } = this.context;
    const control = this.usage?.control;
    const lost = alerts.active.get('LINK_LOST');
    const running = lost ? 'down' : connections.size > 0 ? 'connected' : activity;
    return {
      id,
      name,
      direction: this.direction,
      state: control ? (control.halt ?? running) : 'unused',
      reason: control?.halt ? control.haltReason : lost?.text,
      listens: this.listens(this.direction),
      address: `${settings.host}:${settings.port}`,
      peers: [...connections].map(({ remote }) => remote),
      counts: { ...counts },
      lastMessageAt,
      waiting: control?.depth?.count ?? 0,
      oldestAt: control?.depth?.oldestAt,
      alerts: [...alerts.active.values()],
    };
  }

  /** Resolves once every connection is closed and nothing more will be asked of the store. */
  async close(): Promise<void> {
    await this.end();
  }

  private get control(): ChannelControl {
    if (this.usage) return this.usage.control;
    throw new Hl7Error('LINK_UNUSED', `No mllp in or mllp out node uses the link "${this.setup.name}"`);
  }

  private listens(direction: Direction | undefined): boolean {
    const { role } = this.setup.settings;
    return role === 'server' || (role === 'auto' && direction === 'in');
  }

  private inUseError(): Hl7Error {
    const user = this.direction === 'in' ? 'an mllp in node' : 'mllp out nodes';
    return new Hl7Error(
      'LINK_IN_USE',
      `The link "${this.setup.name}" already serves ${user}. Give this node a link of its own`,
    );
  }

  private checkTlsFor(listens: boolean): void {
    const { tls, settings } = this.setup;
    if (tls) checkTls(tls, { listens, requireClientCert: settings.requireClientCert });
    else if (listens && settings.requireClientCert) {
      throw new Hl7Error('TLS_CONFIG', 'Client certificates are required, but the link has no TLS configuration');
    }
  }

  private begin(direction: Direction, startSide: () => Side): Usage {
    const { id, name, store, settings } = this.setup;
    const listens = this.listens(direction);
    this.checkTlsFor(listens);
    const control = new ChannelControl(store, channelId(direction, id), {
      name,
      monitor: this.context,
      limits: settings,
      isStandby: () => this.context.activity === 'standby',
      onState: (state) => this.onState(state),
    });
    // A sender that waits for no reply would lose what it sent to a link that turns out to be stopped.
    const opensEarly = direction === 'in' && listens && settings.ackMode !== 'none';
    const usage = (this.usage = { direction, control, startSide, opensEarly });
    control.start();
    void this.reconcile();
    return usage;
  }

  private end(): Promise<void> {
    const { usage } = this;
    usage?.control.close();
    // Messages that arrive while the connections wind down are stored, and wait for the next flow.
    usage?.inbox?.stop();
    usage?.admitEarly?.(false);
    this.usage = undefined;
    return this.reconcile();
  }

  private onState(state: RunState): void {
    this.usage?.admitEarly?.(state === 'running');
    void this.reconcile();
  }

  private get shouldRun(): boolean {
    const state = this.usage?.control.state;
    return state === 'running' || (state === 'unknown' && !!this.usage?.opensEarly);
  }

  /** Starts or stops the side as the run state asks. One that is stopping finishes before the next starts. */
  private reconcile(): Promise<void> {
    const stopping = this.shouldRun ? undefined : this.side?.stop();
    if (stopping) this.side = undefined;
    const switching = Promise.all([this.switching, stopping]).then(() => {
      if (this.shouldRun && this.switching === switching) this.side ??= this.usage?.startSide();
    });
    return (this.switching = switching);
  }
}
