import { faultOf } from '../../errors';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { confirmation, recordApplicationAck } from '../application-ack';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import { hasTwoPhases } from '../plan';
import type { Incoming, Connection } from '../connection';
import { Exchange } from './exchange';

const COMMITS_KEPT = 100;

/** The connection of an outbound link, in either TCP role, and all that comes in on it. */
export class OutboundConnection {
  /** Set while a message is being sent. Until it is answered, a connection alone does not show that the link works. */
  busy = false;
  private readonly connections = new Set<Connection>();
  private readonly closing = new AbortController();
  private readonly waiting = new Set<() => void>();
  private readonly binding?: Promise<Listener | undefined>;
  private exchange?: Exchange;
  /** The last messages on each connection that a one-phase link got a commit ACK for. */
  private readonly commits = new WeakMap<Connection, string[]>();
  private dialling?: AbortController;
  private unusedInARow = 0;

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
  ) {
    if (link.settings.role === 'server')
      this.binding = keepBinding(link, this.closing.signal, (connection) => this.adopt(connection));
    else if (this.staysConnected) void this.dial();
    else link.setActivity('idle');
  }

  /** The newest open connection. A peer that reconnects has given up on the older ones. */
  get current(): Connection | undefined {
    let newest;
    for (const connection of this.connections) if (connection.open) newest = connection;
    return newest;
  }

  /** Waits for a connection. Resolves to nothing on abort. */
  async connect(signal: AbortSignal): Promise<Connection | undefined> {
    while (!this.current && !signal.aborted) {
      if (!this.binding) void this.dial();
      await this.change(signal);
    }
    return signal.aborted ? undefined : this.current;
  }

  /** Runs `work` with the replies that `belongs` picks. */
  async runExchange<Result>(
    connection: Connection,
    belongs: (reply: Envelope) => boolean,
    work: (exchange: Exchange) => Promise<Result>,
  ): Promise<Result> {
    const exchange = (this.exchange = new Exchange(this.link, connection, belongs));
    this.unusedInARow = 0;
    if (!this.connections.has(connection)) exchange.emit({ kind: 'lost', error: faultOf(connection.lost()) });
    try {
      return await work(exchange);
    } finally {
      this.exchange = undefined;
      for (const reply of exchange.unreadReplies()) void this.takeUnsolicited(reply, connection, true);
    }
  }

  committed(connection: Connection, controlId: string): void {
    this.commits.set(connection, [...(this.commits.get(connection) ?? []).slice(-COMMITS_KEPT), controlId]);
  }

  mayStillAnswer(connection: Connection, controlId: string): boolean {
    return !!this.commits.get(connection)?.includes(controlId);
  }

  interrupt(): void {
    this.exchange?.emit({ kind: 'interrupted' });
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
    const missed = () =>
      link.alerts.raise('LINK_LOST', `Messages are waiting, and no peer has connected to ${host}:${port}`);
    const timer = this.binding && responseTimeout > 0 ? setTimeout(missed, responseTimeout) : undefined;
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
    this.connections.add(connection);
    void this.read(connection);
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
      if (!this.busy) connection.close();
      else connection.whenIdle(idleTimeout, closeIfIdle);
    };
    if (idleTimeout > 0) connection.whenIdle(idleTimeout, closeIfIdle);
    for (let incoming; (incoming = await connection.next());) await this.take(incoming, connection);
    this.connections.delete(connection);
    connection.close();
    if (this.exchange?.connection === connection)
      this.exchange.emit({ kind: 'lost', error: faultOf(connection.lost()) });
    if (this.binding || this.closing.signal.aborted) return;
    if (!this.dialling) link.setActivity(this.staysConnected ? 'connecting' : 'idle');
    if (!this.staysConnected) return;
    await pause(backoff(link.settings, ++this.unusedInARow), this.closing.signal);
    if (!this.busy) await this.dial();
  }

  private async take(incoming: Incoming, connection: Connection): Promise<void> {
    const exchange = this.exchange?.connection === connection ? this.exchange : undefined;
    if (incoming.kind === 'bad') return this.link.warn(incoming.fault);
    if (incoming.kind !== 'content') {
      if (exchange)
        return exchange.emit({ kind: incoming.kind === 'stalled' ? 'stalled' : 'lost', error: incoming.fault });
      this.link.warn(incoming.fault);
      return connection.destroy();
    }
    let reply: Transmission;
    try {
      reply = this.link.dialect.read(incoming.bytes);
    } catch (error) {
      connection.commit(true);
      return this.link.warn({ code: 'BAD_REPLY', text: `Ignored a reply that cannot be read: ${faultOf(error).text}` });
    }
    if (exchange?.offer(reply, incoming.bytes)) connection.commit(true);
    else await this.takeUnsolicited(reply, connection, false);
  }

  /** An application ACK for an earlier message, or else a reply that nobody is waiting for. */
  private async takeUnsolicited(
    { messages: [envelope] }: Transmission,
    connection: Connection,
    committed: boolean,
  ): Promise<void> {
    const { link } = this;
    const verdict = envelope?.verdict();
    let match = 'unknown';
    if (envelope && verdict?.stage === 'application') {
      // The previous exchange has to ask the store to settle its message first, or this ACK would not find it.
      await new Promise(setImmediate);
      const followsCommit = this.mayStillAnswer(connection, verdict.target);
      if (followsCommit && verdict.outcome === 'success') match = 'matched';
      else if (followsCommit || hasTwoPhases(link.settings.ackMode)) {
        match = await recordApplicationAck(link, envelope, verdict, this.channel).catch(() => 'unstored');
      }
    }
    if (!committed) connection.commit(match !== 'unstored');
    if (match === 'unknown' && link.settings.ackMode !== 'none') {
      link.warn({
        code: 'STRAY_REPLY',
        text: `Ignored a reply from ${connection.remote} that names no message being sent`,
      });
    }
    if (envelope && verdict && match !== 'unstored') this.confirm(envelope, connection);
  }

  /** Sends the accept ACK that an application ACK asks for. */
  confirm(envelope: Envelope, connection: Connection): void {
    if (!hasTwoPhases(this.link.settings.ackMode) || envelope.verdict()?.stage !== 'application') return;
    const accept = confirmation(envelope);
    if (accept) connection.send(accept).catch(() => connection.destroy());
  }
}
