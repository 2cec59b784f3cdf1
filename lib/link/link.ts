import type { Socket } from 'node:net';
import { Hl7Error } from '../errors';
import type { Consumer } from '../store/consumer';
import type { Depth } from '../store/queries/depths';
import { channelId, type Channel, type Halt, type LinkCommand } from '../store/records';
import { checkTls } from '../transport/tls';
import type { Alert } from './alerts';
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

interface Side {
  stop(): Promise<void>;
}

/** The direction that the link serves, and how its connections are started. */
interface Use {
  direction: Direction;
  channel: string;
  /** When the time of silence began, unless this instance has passed a message since. */
  since: number;
  start(channel: string): Side;
  unwatch: (() => void)[];
  /** Whether the store was asked if the link is stopped. */
  checked: boolean;
  /** A port opens before that, so that senders wait a moment instead of being refused. */
  startsEarly: boolean;
  onChecked?: (runs: boolean) => void;
}

/** One external system in one direction. Its connections run while a node uses it and nobody has stopped it. */
export class Link {
  readonly context: LinkContext;
  /** Hears what became of each message that the link sends, also while the last sender is leaving. */
  onResult?: (result: Result) => void;
  private use?: Use;
  private side?: Side;
  private switching: Promise<void> = Promise.resolve();
  private halt?: { halt: Halt; reason?: string };
  /** Changes to the halt that the store has yet to confirm. */
  private unsavedHalts = 0;
  private depth?: Depth;
  private readonly senders = new Set<unknown>();

  constructor(readonly setup: LinkSetup) {
    this.context = new LinkContext(setup, (halt, reason) => void this.setHalt(halt, reason).catch(() => undefined));
  }

  get direction(): Direction | undefined {
    return this.use?.direction;
  }

  /** Throws if no node uses the link, since only its use says which way it goes. */
  get channel(): string {
    if (!this.use) throw new Hl7Error('LINK_UNUSED', `No mllp in or mllp out node uses the link "${this.setup.name}"`);
    return this.use.channel;
  }

  /** Starts the link as a receiver. It serves one at a time. */
  receive(options: IntakeOptions & InboxOptions): { inbox: Consumer; close(): Promise<void> } {
    if (this.use) throw this.taken();
    const { context } = this;
    const use: Use = this.begin('in', (channel) => {
      const runs = use.checked || new Promise<boolean>((resolve) => (use.onChecked = resolve));
      return new Receiver(context, channel, answers, options, runs);
    });
    const { channel } = use;
    const answers: Answers = new Answers(context, channel);
    const inbox = openInbox(context, channel, answers, options);
    // Messages that arrive while the connections wind down are stored, and wait for the next flow.
    use.unwatch.push(() => inbox.stop());
    const close = async (): Promise<void> => {
      await (this.use === use ? this.end() : this.switching);
      answers.close();
    };
    return { inbox, close };
  }

  /** Starts the link as a sender, or joins those who use it so. Returns the way to leave. */
  send(): () => Promise<void> {
    if (this.use?.direction === 'in') throw this.taken();
    if (!this.use)
      this.begin('out', (channel) => new Sender(this.context, channel, (result) => this.onResult?.(result)));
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
    const { channel } = this;
    this.applyHalt({ halt, haltReason: reason });
    this.unsavedHalts++;
    try {
      await this.setup.store.runWithRetry('setHalt', { channel, halt, reason });
    } finally {
      this.unsavedHalts--;
    }
    await this.switching;
  }

  /** With an id, the command applies only while that message is the one in hand. */
  async command(command: LinkCommand, id?: number): Promise<void> {
    const { channel } = this;
    const { store } = this.setup;
    // A stopped link has no sender to obey, and skipping is how its queue gets past a bad message.
    if (command === 'skip' && this.halt && this.direction === 'out') await store.run('skipHead', { channel, id });
    else await store.run('command', { channel, command, id });
  }

  status(): LinkStatus {
    const { id, name, settings } = this.setup;
    const { connections, counts, lastMessageAt, alerts, activity } = this.context;
    const lost = alerts.active.get('LINK_LOST');
    const running = lost ? 'down' : connections.size > 0 ? 'connected' : activity;
    return {
      id,
      name,
      direction: this.direction,
      state: this.use ? (this.halt?.halt ?? running) : 'unused',
      reason: this.halt ? this.halt.reason : lost?.text,
      listens: this.listens(this.direction),
      address: `${settings.host}:${settings.port}`,
      peers: [...connections].map(({ remote }) => remote),
      counts: { ...counts },
      lastMessageAt,
      waiting: this.depth?.count ?? 0,
      oldestAt: this.depth?.oldestAt,
      alerts: [...alerts.active.values()],
    };
  }

  /** Resolves once every connection is closed and nothing more will be asked of the store. */
  async close(): Promise<void> {
    await this.end();
  }

  private listens(direction: Direction | undefined): boolean {
    const { role } = this.setup.settings;
    return role === 'server' || (role === 'auto' && direction === 'in');
  }

  private taken(): Hl7Error {
    const user = this.direction === 'in' ? 'an mllp in node' : 'mllp out nodes';
    return new Hl7Error(
      'LINK_IN_USE',
      `The link "${this.setup.name}" already serves ${user}. Give this node a link of its own`,
    );
  }

  private begin(direction: Direction, start: Use['start']): Use {
    const { id, name, store, tls, settings } = this.setup;
    const listens = this.listens(direction);
    if (tls) checkTls(tls, { listens, requireClientCert: settings.requireClientCert });
    else if (listens && settings.requireClientCert) {
      throw new Hl7Error('TLS_CONFIG', 'Client certificates are required, but the link has no TLS configuration');
    }
    const channel = channelId(direction, id);
    // Not for senders that wait for no reply, whose messages a stopped link would swallow.
    const startsEarly = direction === 'in' && listens && settings.ackMode !== 'none';
    const use: Use = { direction, channel, start, since: Date.now(), checked: false, startsEarly, unwatch: [] };
    this.use = use;
    const read = (reading: Promise<Channel>) =>
      reading.then(
        (stored) => this.use === use && this.unsavedHalts === 0 && this.applyHalt(stored),
        () => undefined,
      );
    // With the store away the link runs all the same, so that senders get a NAK and not a dead port.
    const storeChanged = (): void => {
      this.context.alerts.set('STORE_FAILED', store.failure?.message);
      if (!use.checked) this.applyHalt({});
    };
    store.on('failed', storeChanged).on('recovered', storeChanged);
    use.unwatch.push(
      () => store.off('failed', storeChanged).off('recovered', storeChanged),
      store.watch(channel, (event) => {
        if (event.type === 'configured') void read(store.runWithRetry('readChannel', { channel }));
        // The feed is alive, whichever instance it is connected to.
        else if (event.type === 'added' && direction === 'in') use.since = Date.now();
      }),
      store.depths.watch(channel, (depth) => this.inspect(use, depth)),
    );
    void read(store.runWithRetry('register', { channel, name }));
    if (store.failure) storeChanged();
    void this.reconcile();
    return use;
  }

  private end(): Promise<void> {
    for (const unwatch of this.use?.unwatch ?? []) unwatch();
    this.use?.onChecked?.(false);
    this.use = this.depth = this.halt = undefined;
    this.context.alerts.active.clear();
    return this.reconcile();
  }

  private applyHalt({ halt, haltReason: reason }: Pick<Channel, 'halt' | 'haltReason'>): void {
    if (this.use) this.use.checked = true;
    this.use?.onChecked?.(!halt);
    this.halt = halt && { halt, reason };
    const { alerts } = this.context;
    if (halt) alerts.active.delete('LINK_LOST');
    if (halt !== 'suspended')
      alerts.set('LINK_EXITED', halt && `The link is stopped until someone resumes it. ${reason ?? ''}`.trim());
    this.context.emit('change');
    void this.reconcile();
  }

  /** A side that was told to stop finishes stopping before the next one starts. */
  private reconcile(): Promise<void> {
    const wanted = () => (!this.halt && (this.use?.checked || this.use?.startsEarly) ? this.use : undefined);
    const stopping = wanted() ? undefined : this.side?.stop();
    if (stopping) this.side = undefined;
    const switching = Promise.all([this.switching, stopping]).then(() => {
      const use = wanted();
      if (use && this.switching === switching) this.side ??= use.start(use.channel);
    });
    return (this.switching = switching);
  }

  private inspect(use: Use, depth: Depth | undefined): void {
    const { context } = this;
    const { alertQueueDepth, alertQueueAge, alertSilence } = this.setup.settings;
    const changed = depth?.count !== this.depth?.count;
    this.depth = depth;
    const now = Date.now();
    const beyond = (limit: number, value: number) => limit > 0 && value > limit;
    const { alerts } = context;
    alerts.set(
      'QUEUE_TOO_DEEP',
      beyond(alertQueueDepth, depth?.count ?? 0) && `More than ${alertQueueDepth} messages are waiting`,
    );
    alerts.set(
      'QUEUE_TOO_OLD',
      beyond(alertQueueAge, now - (depth?.oldestAt ?? now)) &&
        `A message has been waiting for over ${alertQueueAge} ms`,
    );
    if (this.halt || context.activity === 'standby') use.since = now;
    const quietMs = now - Math.max(context.lastMessageAt ?? 0, use.since);
    alerts.set('FEED_SILENT', beyond(alertSilence, quietMs) && `No message has passed for over ${alertSilence} ms`);
    if (changed) context.emit('change');
  }
}
