import type { Socket } from 'node:net';
import { Hl7Error } from '../errors';
import type { Consumer } from '../store/consumer';
import { channelId, type Halt, type LinkCommand } from '../store/records';
import { ChannelControl, type RunState } from '../channel/control';
import { checkTlsOf } from './connect';
import { LinkContext, type LinkSetup } from './context';
import { Answers } from './inbound/answers';
import { openInbox, type InboxOptions } from './inbound/inbox';
import type { IntakeOptions } from './inbound/intake';
import { Receiver } from './inbound/receiver';
import type { Result } from './outbound/sender-context';
import { Sender } from './outbound/sender';
import type { Direction, LinkState, LinkStatus } from './status';
import { joinEvents } from './two-way';

export type { Direction, LinkState, LinkStatus };

/** The receiver or the sender. */
interface Side {
  stop(): Promise<void>;
}

/** Whose connections a side has: its own, its own on one instance only, or a receiver's. */
type Mode = 'own' | 'exclusive' | Receiver;

/** How the link is being used by nodes. */
interface Usage {
  direction: Direction;
  control: ChannelControl;
  startSide(mode: Mode): Side;
  /** Whether the port opens while the run state is unknown, so that senders wait a moment instead of being refused. */
  opensEarly: boolean;
  /** Tells the connections that came early whether they may be served. */
  admitEarly?: (runs: boolean) => void;
  inbox?: Consumer;
}

/**
 * One external system in one direction. Its connections run while a node uses it and nobody has stopped it.
 * A two-way link is a pair of these, in which the sender uses the receiver's connections.
 */
export class Link {
  readonly context: LinkContext;
  /** Hears what became of each message that the link sends, also while the last sender is leaving. */
  onResult?: (result: Result) => void;
  private usage?: Usage;
  private side?: Side;
  private mode?: Mode;
  private serves?: Direction;
  private opposite?: Link;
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

  /** The directions that nodes use, inbound first; or the link itself, if none does. */
  get inUse(): [Link, ...Link[]] {
    const pair = this.serves === 'in' ? [this, this.opposite] : [this.opposite, this];
    const [first = this, ...rest] = pair.filter((link): link is Link => !!link?.usage);
    return [first, ...rest];
  }

  /** This link, or its other direction. */
  serving(direction: Direction): Link {
    this.serves ??= this.setup.hasReceiver?.() ? 'in' : direction;
    if (this.serves === direction) return this;
    if (!this.opposite) {
      const opposite = (this.opposite = new Link({ ...this.setup, traffic: this.setup.oppositeTraffic?.() }));
      [opposite.serves, opposite.opposite] = [direction, this];
      joinEvents(this.context, opposite.context, () => void this.serving('out').reconcile());
    }
    return this.opposite;
  }

  /** Starts the link as a receiver, for one node at a time. */
  receive(options: IntakeOptions & InboxOptions): { inbox: Consumer; close(): Promise<void> } {
    if (this.usage) {
      const text = `The link "${this.setup.name}" already serves an mllp in node. Give this node a link of its own`;
      throw new Hl7Error('LINK_IN_USE', text);
    }
    const { context } = this;
    const usage: Usage = this.begin('in', (mode) => {
      const runs = usage.control.state !== 'unknown' || new Promise<boolean>((resolve) => (usage.admitEarly = resolve));
      return new Receiver(
        context,
        channel,
        answers,
        { ...options, isTwoWay: () => this.isTwoWay },
        runs,
        mode === 'exclusive',
      );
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
    const report = (result: Result) => this.onResult?.(result);
    const start = (mode: Mode) =>
      new Sender(this.context, this.channel, report, mode instanceof Receiver ? mode : undefined);
    if (!this.usage) this.begin('out', start);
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
    const halted = this.inUse.some(({ control }) => control.halt);
    if (command === 'skip' && halted && this.direction === 'out') await store.run('skipHead', { channel, id });
    else await store.run('command', { channel, command, id });
  }

  status(): LinkStatus {
    const { id, name, settings } = this.setup;
    const { connections, counts, lastMessageAt, alerts, activity } = this.context;
    const control = this.usage?.control;
    const lost = alerts.active.get('LINK_LOST');
    const receiver = this.direction === 'out' && connections.size === 0 ? this.receiverStatus() : undefined;
    const running = lost ? 'down' : connections.size > 0 ? 'connected' : (receiver?.state ?? activity);
    return {
      id,
      name,
      direction: this.direction,
      twoWay: (control && this.isTwoWay) || undefined,
      state: control ? (control.halt ?? running) : 'unused',
      reason: control?.halt ? control.haltReason : (lost?.text ?? receiver?.reason),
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
    await Promise.all([this.end(), this.opposite?.end()]);
  }

  private get isTwoWay(): boolean {
    return !!this.opposite?.usage || (this.serves === 'out' && !!this.setup.hasReceiver?.());
  }

  /** With no connection, the sender of a two-way link is in the state of the receiver that would give it one. */
  private receiverStatus(): Pick<LinkStatus, 'state' | 'reason'> | undefined {
    if (!this.isTwoWay) return undefined;
    return this.opposite?.usage
      ? this.opposite.status()
      : { state: 'down', reason: "The link's mllp in node is not running" };
  }

  private get control(): ChannelControl {
    if (this.usage) return this.usage.control;
    throw new Hl7Error('LINK_UNUSED', `No mllp in or mllp out node uses the link "${this.setup.name}"`);
  }

  private listens(direction: Direction | undefined): boolean {
    const { role } = this.setup.settings;
    return role === 'server' || (role === 'auto' && (direction === 'in' || this.isTwoWay));
  }

  private begin(direction: Direction, startSide: Usage['startSide']): Usage {
    const { id, name, store, settings } = this.setup;
    const listens = this.listens(direction);
    checkTlsOf(this.setup, listens);
    const control = new ChannelControl(store, channelId(direction, id), {
      name,
      monitor: this.context,
      limits: settings,
      isStandby: () => [this, this.opposite].some((link) => link?.usage && link.context.activity === 'standby'),
      onState: (state) => this.onState(state),
    });
    // A sender that waits for no reply would lose what it sent to a link that turns out to be stopped.
    const opensEarly = direction === 'in' && listens && settings.ackMode !== 'none';
    const usage = (this.usage = { direction, control, startSide, opensEarly });
    control.start();
    void this.reconcile();
    void this.opposite?.reconcile();
    return usage;
  }

  private end(): Promise<void> {
    const { usage } = this;
    usage?.control.close();
    // Messages that arrive while the connections wind down are stored, and wait for the next flow.
    usage?.inbox?.stop();
    usage?.admitEarly?.(false);
    this.usage = undefined;
    const ending = this.reconcile();
    void this.opposite?.reconcile();
    return ending;
  }

  private onState(state: RunState): void {
    this.usage?.admitEarly?.(state === 'running');
    void this.reconcile();
  }

  /** Nothing if no side should run. */
  private get wantedMode(): Mode | undefined {
    const { usage, opposite, setup } = this;
    const state = usage?.control.state;
    if (!usage || !(state === 'running' || (state === 'unknown' && usage.opensEarly))) return undefined;
    if (usage.direction === 'in') {
      // One instance dials, and the one that sends must have the connections. Otherwise any may listen.
      return setup.settings.role === 'client' || (this.isTwoWay && setup.store.driver.shared) ? 'exclusive' : 'own';
    }
    if (!this.isTwoWay) return 'own';
    return opposite?.side instanceof Receiver && opposite.context.activity !== 'standby' ? opposite.side : undefined;
  }

  /** A message on the wire gets its reply before the receiver closes the connection under it. */
  private stopSide(): Promise<void> | undefined {
    const { side, opposite } = this;
    this.side = undefined;
    return side instanceof Receiver && opposite ? opposite.reconcile().then(() => side.stop()) : side?.stop();
  }

  /** Starts or stops the side as the run state asks. One that is stopping finishes before the next starts. */
  private reconcile(): Promise<void> {
    const stopping = this.wantedMode === this.mode ? undefined : this.stopSide();
    const switching = Promise.all([this.switching, stopping]).then(() => {
      const mode = this.wantedMode;
      if (!mode || this.side || this.switching !== switching) return;
      this.side = this.usage?.startSide((this.mode = mode));
      if (this.side instanceof Receiver) void this.opposite?.reconcile();
    });
    return (this.switching = switching);
  }
}
