import { faultOf } from '../../errors';
import { channelId, type StoredMessage } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import type { Connection } from '../connection';
import { OwnMessages } from '../own-messages';
import type { SharedConnections } from '../shared-connections';
import { Exchange, type Belongs } from './exchange';
import { OwedAcks } from './owed-acks';
import { Replies } from './replies';

const hostOf = (remote: string): string => remote.slice(0, remote.lastIndexOf(':'));

/** The connections that a link sends on: its own, in either TCP role, or those of its receiver. */
export class OutboundConnection {
  /** Set while a message is being sent. Until it is answered, a connection alone does not show that the link works. */
  busy = false;
  readonly replies: Replies;
  readonly owed: OwedAcks;
  /** Whether it opens its connections itself. */
  readonly dials: boolean;
  private readonly own: OwnMessages;
  private readonly connections = new Set<Connection>();
  private readonly closing = new AbortController();
  private readonly waiting = new Set<() => void>();
  private readonly binding?: Promise<Listener | undefined>;
  private readonly unwatch?: () => void;
  private dialling?: AbortController;
  private unusedInARow = 0;

  constructor(
    private readonly link: LinkContext,
    channel: string,
    private readonly shared?: SharedConnections,
  ) {
    this.own = new OwnMessages(link);
    this.replies = new Replies(link, channel, this.own, shared);
    this.owed = new OwedAcks(link.settings);
    this.dials = !shared && link.settings.role !== 'server';
    if (shared) {
      link.setActivity('idle');
      this.unwatch = shared.watch({
        connected: (connection) => this.share(connection),
        uses: (connection) => this.replies.exchange?.connection === connection || this.owed.areOn(connection),
      });
    } else if (!this.dials)
      this.binding = keepBinding(link, this.closing.signal, (connection) => this.adopt(connection));
    else if (this.staysConnected) void this.dial();
    else link.setActivity('idle');
  }

  /** The newest open connection. A peer that reconnects has given up on the older ones. */
  get current(): Connection | undefined {
    let newest;
    for (const connection of this.connections) if (this.isUsable(connection)) newest = connection;
    return newest;
  }

  /** The connection for a message, if there is nothing to wait for or to look up. */
  readyFor({ sourceId }: StoredMessage): Connection | undefined {
    return this.shared && sourceId !== undefined ? undefined : this.current;
  }

  /** On a two-way link, a message leaves where its source came in, and after the reply to that. */
  async connectFor({ sourceId, expects }: StoredMessage, signal: AbortSignal): Promise<Connection | undefined> {
    const { shared, connections, link } = this;
    if (!shared || sourceId === undefined) return this.connect(signal);
    // A flow that makes a request may need the result for its reply.
    if (expects !== 'request') await shared.replied(sourceId);
    const newest = await this.connect(signal);
    if (!newest || connections.size === 1) return newest;
    const { remote = '', channel } = (await link.store.runWithRetry('message', { id: sourceId })) ?? {};
    if (channel !== channelId('in', link.setup.id)) return this.connect(signal);
    const usable = [...connections].filter((connection) => this.isUsable(connection));
    return (
      usable.find((connection) => connection.remote === remote) ??
      usable.findLast((connection) => hostOf(connection.remote) === hostOf(remote)) ??
      this.connect(signal)
    );
  }

  /** Waits for a connection. Resolves to nothing on abort. */
  async connect(signal: AbortSignal): Promise<Connection | undefined> {
    while (!this.current && !signal.aborted) {
      if (this.dials) void this.dial();
      await this.change(signal);
    }
    return signal.aborted ? undefined : this.current;
  }

  /** Runs `work` with the replies that `belongs` picks. */
  async runExchange<Result>(
    connection: Connection,
    belongs: Belongs,
    work: (exchange: Exchange) => Promise<Result>,
  ): Promise<Result> {
    const exchange = (this.replies.exchange = new Exchange(this.link, connection, belongs));
    this.unusedInARow = 0;
    if (!this.connections.has(connection)) exchange.emit({ kind: 'lost', error: faultOf(connection.lost()) });
    try {
      return await work(exchange);
    } finally {
      this.replies.exchange = undefined;
      for (const reply of exchange.unreadReplies()) void this.replies.takeUnsolicited(reply, connection);
    }
  }

  /** Sends nothing more on a connection, and closes it once no application ACK is owed there. */
  retire(connection: Connection): void {
    this.owed.closeAfter(connection);
  }

  interrupt(): void {
    this.replies.exchange?.emit({ kind: 'interrupted' });
  }

  /** Drops every connection at once. A reply that is still on its way must not be credited to a later message. */
  reset(): void {
    for (const connection of this.connections) connection.destroy();
  }

  /** Cuts short the wait between two tries to connect. */
  redialNow(): void {
    if (!this.dialling) return;
    this.dialling.abort();
    this.dialling = undefined;
    void this.dial();
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.dialling?.abort();
    if (this.unwatch) {
      this.unwatch();
      for (const connection of this.connections) {
        connection.setDivert(undefined);
        this.link.connections.delete(connection);
      }
      return;
    }
    const listener = await this.binding;
    listener?.stopAccepting();
    const connections = [...this.connections];
    for (const connection of connections) connection.close();
    await withinGrace(Promise.all(connections.map((connection) => connection.closed)), 250);
    for (const connection of connections) connection.destroy();
    listener?.close();
  }

  private get staysConnected(): boolean {
    return !this.link.settings.connectionPerMessage && this.link.settings.idleTimeout === 0;
  }

  private change(signal: AbortSignal): Promise<void> {
    const { link } = this;
    const { responseTimeout, host, port } = link.settings;
    const lack = link.settings.role === 'client' ? 'there is no connection' : 'no peer has connected';
    const missed = () => link.alerts.raise('LINK_LOST', `Messages are waiting, and ${lack} to ${host}:${port}`);
    const timer = !this.dials && responseTimeout > 0 ? setTimeout(missed, responseTimeout) : undefined;
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.waiting.add(wake);
      signal.addEventListener('abort', wake);
    });
  }

  private async dial(): Promise<void> {
    if (this.dialling || this.current || this.closing.signal.aborted) return;
    const { signal } = (this.dialling = new AbortController());
    const connection = await keepDialling(this.link, signal);
    if (signal.aborted) return connection?.destroy();
    // With no connection the link ran out of retries, and must not dial again.
    if (!connection) return;
    this.dialling = undefined;
    this.adopt(connection);
  }

  private adopt(connection: Connection): void {
    this.own.start(connection);
    this.add(connection);
    void this.read(connection);
  }

  /** Replies are taken as they arrive, since the receiver may be waiting for a flow that waits for one of them. */
  private share(connection: Connection): void {
    const { link } = this;
    connection.setDivert((incoming) => this.replies.take(incoming, connection) !== false);
    link.connections.add(connection);
    link.emit('change');
    this.add(connection);
    connection.whenEnded(() => {
      link.connections.delete(connection);
      link.emit('change');
      // A stray reply that came last has yet to be judged.
      setImmediate(() => this.ended(connection));
    });
  }

  private ended(connection: Connection): void {
    const { exchange } = this.replies;
    this.connections.delete(connection);
    if (exchange?.connection === connection) exchange.emit({ kind: 'lost', error: faultOf(connection.lost()) });
  }

  private isUsable(connection: Connection): boolean {
    return connection.open && !this.owed.isClosing(connection);
  }

  private add(connection: Connection): void {
    this.connections.add(connection);
    for (const wake of this.waiting) wake();
    if (!this.busy) void this.clearAlertIfSteady(connection);
  }

  /** A peer that refuses our certificate, or has no room, hangs up just after the connection is made. */
  private async clearAlertIfSteady(connection: Connection): Promise<void> {
    if (!this.link.alerts.active.has('LINK_LOST')) return;
    await pause(this.link.settings.retryDelay, this.closing.signal);
    if (connection.open && !this.busy) this.link.alerts.clear('LINK_LOST');
  }

  private async read(connection: Connection): Promise<void> {
    const { link } = this;
    const { idleTimeout } = link.settings;
    const closeIfIdle = (): void => {
      if (!this.busy && !this.owed.areOn(connection)) connection.close();
      else connection.whenIdle(idleTimeout, closeIfIdle);
    };
    if (idleTimeout > 0) connection.whenIdle(idleTimeout, closeIfIdle);
    for (let incoming; (incoming = await connection.next());) await this.replies.take(incoming, connection);
    this.ended(connection);
    connection.close();
    if (this.binding || this.closing.signal.aborted) return;
    if (!this.dialling) link.setActivity(this.staysConnected ? 'connecting' : 'idle');
    if (!this.staysConnected) return;
    await pause(backoff(link.settings, ++this.unusedInARow), this.closing.signal);
    if (!this.busy) await this.dial();
  }
}
