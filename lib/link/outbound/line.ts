import { faultOf } from '../../errors';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { confirmation, recordApplicationAck } from '../application-ack';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import { hasTwoPhases } from '../plan';
import type { Incoming, Wire } from '../wire';
import { Exchange } from './exchange';

const COMMITS_KEPT = 100;

/** The connection of an outbound link, in either TCP role, and all that comes in on it. */
export class Line {
  /** Set while a message is in hand. Until it is answered, a connection alone does not show that the link works. */
  busy = false;
  private readonly wires = new Set<Wire>();
  private readonly closing = new AbortController();
  private readonly waiting = new Set<() => void>();
  private readonly binding?: Promise<Listener | undefined>;
  private exchange?: Exchange;
  /** The last messages on each connection that a one-phase link got a commit ACK for. */
  private readonly commits = new WeakMap<Wire, string[]>();
  private dialling?: AbortController;
  private unusedInARow = 0;

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
  ) {
    if (link.settings.role === 'server')
      this.binding = keepBinding(link, this.closing.signal, (wire) => this.adopt(wire));
    else if (this.staysConnected) void this.dial();
    else link.setActivity('idle');
  }

  /** The newest open connection. A peer that reconnects has given up on the older ones. */
  get current(): Wire | undefined {
    let newest;
    for (const wire of this.wires) if (wire.open) newest = wire;
    return newest;
  }

  /** Waits for a connection. Resolves to nothing on abort. */
  async connect(signal: AbortSignal): Promise<Wire | undefined> {
    while (!this.current && !signal.aborted) {
      if (!this.binding) void this.dial();
      await this.change(signal);
    }
    return signal.aborted ? undefined : this.current;
  }

  /** Runs `talk` with the replies that `belongs` picks. */
  async converse<Result>(
    wire: Wire,
    belongs: (reply: Envelope) => boolean,
    talk: (exchange: Exchange) => Promise<Result>,
  ): Promise<Result> {
    const exchange = (this.exchange = new Exchange(this.link, wire, belongs));
    this.unusedInARow = 0;
    if (!this.wires.has(wire)) exchange.tell({ kind: 'lost', error: faultOf(wire.lost()) });
    try {
      return await talk(exchange);
    } finally {
      this.exchange = undefined;
      for (const reply of exchange.leftovers()) void this.takeUnasked(reply, wire, true);
    }
  }

  committed(wire: Wire, controlId: string): void {
    this.commits.set(wire, [...(this.commits.get(wire) ?? []).slice(-COMMITS_KEPT), controlId]);
  }

  mayStillAnswer(wire: Wire, controlId: string): boolean {
    return !!this.commits.get(wire)?.includes(controlId);
  }

  interrupt(): void {
    this.exchange?.tell({ kind: 'interrupted' });
  }

  /** Drops every connection at once. A reply that is still on its way must not be credited to a later message. */
  reset(): void {
    for (const wire of this.wires) wire.destroy();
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
    const wires = [...this.wires];
    for (const wire of wires) wire.close();
    await withinGrace(Promise.all(wires.map((wire) => wire.closed)), 250);
    for (const wire of wires) wire.destroy();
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
    const wire = await keepDialling(this.link, signal);
    if (signal.aborted) return wire?.destroy();
    // With no wire the link ran out of retries, and must not dial again.
    if (!wire) return;
    this.dialling = undefined;
    this.adopt(wire);
  }

  private adopt(wire: Wire): void {
    this.wires.add(wire);
    void this.read(wire);
    for (const wake of this.waiting) wake();
    if (!this.busy) void this.clearAlertIfSteady(wire);
  }

  /** A peer that refuses our certificate, or has no room, hangs up just after the connection is made. */
  private async clearAlertIfSteady(wire: Wire): Promise<void> {
    if (!this.link.alerts.active.has('LINK_LOST')) return;
    await pause(this.link.settings.retryDelay, this.closing.signal);
    if (wire.open && !this.busy) this.link.alerts.clear('LINK_LOST');
  }

  private async read(wire: Wire): Promise<void> {
    const { link } = this;
    const { idleTimeout } = link.settings;
    const closeIfIdle = (): void => {
      if (!this.busy) wire.close();
      else wire.whenIdle(idleTimeout, closeIfIdle);
    };
    if (idleTimeout > 0) wire.whenIdle(idleTimeout, closeIfIdle);
    for (let incoming; (incoming = await wire.next());) await this.take(incoming, wire);
    this.wires.delete(wire);
    wire.close();
    if (this.exchange?.wire === wire) this.exchange.tell({ kind: 'lost', error: faultOf(wire.lost()) });
    if (this.binding || this.closing.signal.aborted) return;
    if (!this.dialling) link.setActivity(this.staysConnected ? 'connecting' : 'idle');
    if (!this.staysConnected) return;
    await pause(backoff(link.settings, ++this.unusedInARow), this.closing.signal);
    if (!this.busy) await this.dial();
  }

  private async take(incoming: Incoming, wire: Wire): Promise<void> {
    const exchange = this.exchange?.wire === wire ? this.exchange : undefined;
    if (incoming.kind === 'bad') return this.link.warn(incoming.fault);
    if (incoming.kind !== 'content') {
      if (exchange)
        return exchange.tell({ kind: incoming.kind === 'stalled' ? 'stalled' : 'lost', error: incoming.fault });
      this.link.warn(incoming.fault);
      return wire.destroy();
    }
    let reply: Transmission;
    try {
      reply = this.link.dialect.read(incoming.bytes);
    } catch (error) {
      wire.commit(true);
      return this.link.warn({ code: 'BAD_REPLY', text: `Ignored a reply that cannot be read: ${faultOf(error).text}` });
    }
    if (exchange?.offer(reply, incoming.bytes)) wire.commit(true);
    else await this.takeUnasked(reply, wire, false);
  }

  /** An application ACK for an earlier message, or else a reply that nobody is waiting for. */
  private async takeUnasked({ messages: [envelope] }: Transmission, wire: Wire, committed: boolean): Promise<void> {
    const { link } = this;
    const verdict = envelope?.verdict();
    let match = 'unknown';
    if (envelope && verdict?.stage === 'application') {
      // The result of the exchange before it has to reach the store first.
      await new Promise(setImmediate);
      const followsCommit = this.mayStillAnswer(wire, verdict.target);
      if (followsCommit && verdict.outcome === 'success') match = 'matched';
      else if (followsCommit || hasTwoPhases(link.settings.ackMode)) {
        match = await recordApplicationAck(link, envelope, verdict, this.channel).catch(() => 'unstored');
      }
    }
    if (!committed) wire.commit(match !== 'unstored');
    if (match === 'unknown' && link.settings.ackMode !== 'none') {
      link.warn({ code: 'STRAY_REPLY', text: `Ignored a reply from ${wire.remote} that names no message being sent` });
    }
    if (envelope && verdict && match !== 'unstored') this.confirm(envelope, wire);
  }

  /** Sends the accept ACK that an application ACK asks for. */
  confirm(envelope: Envelope, wire: Wire): void {
    if (!hasTwoPhases(this.link.settings.ackMode) || envelope.verdict()?.stage !== 'application') return;
    const accept = confirmation(envelope);
    if (accept) wire.send(accept).catch(() => wire.destroy());
  }
}
