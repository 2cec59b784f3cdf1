import { channelId, type StoredMessage } from '../../store/records';
import { backoff } from '../../transport/backoff';
import { failureOf } from '../application-ack';
import { firstMessage } from '../../store/content';
import type { LinkContext } from '../context';
import type { Envelope, Verdict } from '../../protocol/dialect';
import { planForAck } from '../plan';
import type { Connection } from '../connection';

const RESPONSES_KEPT = 200;

/** What is known of one sender (MSH-3 and MSH-4). */
interface SenderState {
  /** Its open connections, the most recently used last. */
  connections: Set<Connection>;
  busy: boolean;
  /** Whether its queue may have grown since it was last read. */
  stale: boolean;
  /** Set while a reply that was sent waits for its accept ACK. */
  confirm?: { controlId: string; resolve(verdict: Verdict | undefined): void };
  retry?: NodeJS.Timeout;
  failures: number;
}

/**
 * Application ACKs, and the further responses to a query, wait in the store, per sender, until they reach that sender:
 * on the connection that brought the message, on a later one, or in answer to a poll.
 */
export class SecondReplies {
  private readonly channel: string;
  private readonly senders = new Map<string, SenderState>();
  private readonly origins = new Map<number, Connection>();
  /** Connections whose first reply has yet to leave. A second one must not overtake it. */
  private readonly answering = new Map<Connection, Promise<unknown>>();
  /** The control IDs by which a sender may acknowledge the last responses, though none is asked for. */
  private responses: string[] = [];
  private readonly unwatch: (() => void)[];
  private closed = false;

  constructor(
    private readonly link: LinkContext,
    inbound: string,
  ) {
    this.channel = channelId('replies', link.setup.id);
    link.store.runDeferred('register', { channel: this.channel, name: link.setup.name });
    const unwatchReplies = link.store.watch(this.channel, (event) => {
      if (event.type !== 'added' && event.type !== 'changed') return;
      const lane = event.type === 'added' ? event.lane : undefined;
      for (const sender of lane === undefined ? this.senders.keys() : [lane]) void this.push(sender);
    });
    const unwatchAnswers = link.store.watch(inbound, (event) => {
      if (event.type === 'answered' && !event.replyQueued) this.origins.delete(event.id);
    });
    this.unwatch = [unwatchReplies, unwatchAnswers];
  }

  /** Whether second replies leave on this link's own connections, unasked. */
  get pushes(): boolean {
    return this.link.settings.ackMode !== 'queued' && !this.link.setup.replyLinkId;
  }

  /** Notes that a sender is on a connection, and which stored message it is owed a reply to there. */
  noteConnection(sender: string, connection: Connection, id?: number): void {
    if (!this.pushes) return;
    if (id !== undefined) this.origins.set(id, connection);
    let senderState = this.senders.get(sender);
    if (!senderState)
      this.senders.set(sender, (senderState = { connections: new Set(), busy: false, stale: true, failures: 0 }));
    const known = senderState.connections.delete(connection);
    senderState.connections.add(connection);
    if (!known) void this.push(sender);
  }

  /** Holds back second replies on a connection until `work`, which sends the first, is done. */
  async after(connection: Connection, work: Promise<unknown>): Promise<void> {
    this.answering.set(connection, work);
    await work;
    this.answering.delete(connection);
  }

  areOwedOn(connection: Connection): boolean {
    const isSending = ({ busy, connections }: SenderState) => busy && connections.has(connection);
    return [...this.origins.values()].includes(connection) || [...this.senders.values()].some(isSending);
  }

  disconnected(connection: Connection): void {
    for (const [id, origin] of this.origins) if (origin === connection) this.origins.delete(id);
    for (const [sender, senderState] of this.senders) {
      senderState.connections.delete(connection);
      if (senderState.connections.size === 0 && !senderState.busy) this.forget(sender);
    }
  }

  expectsAck({ target }: Verdict): boolean {
    return !!this.waitingFor(target) || this.responses.includes(target);
  }

  /** Takes the ACK for a reply of ours. Returns false if it is for none. */
  confirmed(verdict: Verdict): boolean {
    if (!this.expectsAck(verdict)) return false;
    const waiting = this.waitingFor(verdict.target);
    if (waiting) waiting.resolve(verdict);
    else if (verdict.outcome !== 'success') {
      this.link.warn({ code: 'NAK_IGNORED', text: `The sender of a query answered a response with ${verdict.code}` });
    }
    return true;
  }

  /** Handles a v3 polling interaction, and resolves to its answer if it has one. */
  async poll(envelope: Envelope): Promise<Buffer | undefined> {
    const { store, dialect } = this.link;
    const { kind, sender } = envelope.header;
    if (!dialect.polling || kind === 'poll-empty') return undefined;
    const oldest = () => store.run('headOfLane', { channel: this.channel, lane: sender });
    let head = await oldest();
    const verdict = envelope.verdict();
    if (head && kind !== 'poll' && verdict) {
      const delivered = firstMessage(dialect, dialect.polling.deliver(head.message.body, head.behind));
      if (verdict.target === delivered.header.controlId) {
        await store.run('finish', { id: head.message.id, failure: failureOf(verdict) });
        head = await oldest();
      }
    }
    if (kind === 'poll-done') return undefined;
    return head ? dialect.polling.deliver(head.message.body, head.behind) : dialect.polling.empty(envelope);
  }

  close(): void {
    this.closed = true;
    for (const unwatch of this.unwatch) unwatch();
    for (const sender of this.senders.keys()) this.forget(sender);
  }

  private waitingFor(controlId: string): SenderState['confirm'] {
    return [...this.senders.values()].find(({ confirm }) => confirm?.controlId === controlId)?.confirm;
  }

  private forget(sender: string): void {
    const senderState = this.senders.get(sender);
    clearTimeout(senderState?.retry);
    senderState?.confirm?.resolve(undefined);
    this.senders.delete(sender);
  }

  private async push(sender: string): Promise<void> {
    const senderState = this.senders.get(sender);
    if (!senderState) return;
    senderState.stale = true;
    if (senderState.busy) return;
    senderState.busy = true;
    clearTimeout(senderState.retry);
    try {
      while (senderState.stale && senderState.connections.size > 0 && !this.closed) {
        senderState.stale = false;
        const head = await this.link.store.run('headOfLane', { channel: this.channel, lane: sender });
        if (!head) continue;
        await this.send(senderState, head.message);
        senderState.failures = 0;
        senderState.stale ||= head.behind > 0;
      }
    } catch {
      const delay = backoff(this.link.settings, ++senderState.failures);
      if (!this.closed) senderState.retry = setTimeout(() => void this.push(sender), delay);
    }
    senderState.busy = false;
    if (senderState.connections.size === 0) this.forget(sender);
  }

  /** Throws if the reply has to be tried again. */
  private async send(senderState: SenderState, reply: StoredMessage): Promise<void> {
    const { dialect, store, settings } = this.link;
    const origin = this.origins.get(reply.sourceId ?? 0);
    const connections = [...senderState.connections];
    const connection = origin ?? connections.find(({ remote }) => remote === reply.remote) ?? connections.at(-1);
    if (!connection) throw new Error('The sender is gone');
    await this.answering.get(connection);
    // The system would take bytes for a peer that has hung up, and the reply would be lost.
    if (!connection.open) throw new Error('The sender is gone');
    const envelope = firstMessage(dialect, reply.body);
    const { header } = envelope;
    if (header.kind === 'data' && settings.protocol === 'v2') {
      this.responses = [...this.responses.slice(-RESPONSES_KEPT), header.controlId, envelope.verdict()?.target ?? ''];
    }
    let failure;
    if (planForAck(header).first === 'AL') {
      const confirmed = new Promise<Verdict | undefined>(
        (resolve) => (senderState.confirm = { controlId: header.controlId, resolve }),
      );
      const giveUp = (): void => senderState.confirm?.resolve(undefined);
      const timer = settings.responseTimeout > 0 ? setTimeout(giveUp, settings.responseTimeout) : undefined;
      const stopWatching = connection.whenEnded(giveUp);
      connection.send(reply.body).catch(giveUp);
      const verdict = await confirmed;
      clearTimeout(timer);
      stopWatching();
      senderState.confirm = undefined;
      if (!verdict) throw new Error('The reply was not confirmed');
      failure = failureOf(verdict);
    } else await connection.send(reply.body);
    await store.runWithRetry('finish', { id: reply.id, failure });
    this.origins.delete(reply.sourceId ?? 0);
  }
}
