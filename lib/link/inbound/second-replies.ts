import { channelId, type StoredMessage } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import { failureOf } from '../application-ack';
import { firstMessage } from '../../store/content';
import type { LinkContext } from '../context';
import type { Envelope, Verdict } from '../../protocol/dialect';
import { planForAck } from '../plan';
import type { Wire } from '../wire';

const DRAIN_CHECK_MS = 20;

/** One sender's end of things. */
interface Party {
  /** Its open connections, the most recently used last. */
  wires: Set<Wire>;
  busy: boolean;
  /** Whether its queue may have grown since it was last read. */
  stale: boolean;
  /** Set while a reply that was sent waits for its accept ACK. */
  confirm?: { controlId: string; resolve(verdict: Verdict | undefined): void };
  retry?: NodeJS.Timeout;
  failures: number;
}

/**
 * Application ACKs wait in the store, per sender, until they reach that sender:
 * on the connection that brought the message, on a later one, or in answer to a poll.
 */
export class SecondReplies {
  private readonly channel: string;
  private readonly parties = new Map<string, Party>();
  private readonly origins = new Map<number, Wire>();
  /** Connections whose first reply has yet to leave. A second one must not overtake it. */
  private readonly answering = new Map<Wire, Promise<unknown>>();
  private readonly unwatch: (() => void)[];
  private closed = false;

  constructor(
    private readonly link: LinkContext,
    inbound: string,
  ) {
    this.channel = channelId('replies', link.setup.id);
    link.store.later('register', { channel: this.channel, name: link.setup.name });
    const unwatchReplies = link.store.watch(this.channel, (event) => {
      if (event.type !== 'added' && event.type !== 'changed') return;
      const lane = event.type === 'added' ? event.lane : undefined;
      for (const sender of lane === undefined ? this.parties.keys() : [lane]) void this.push(sender);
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
  heardFrom(sender: string, wire: Wire, id?: number): void {
    if (!this.pushes) return;
    if (id !== undefined) this.origins.set(id, wire);
    let party = this.parties.get(sender);
    if (!party) this.parties.set(sender, (party = { wires: new Set(), busy: false, stale: true, failures: 0 }));
    const known = party.wires.delete(wire);
    party.wires.add(wire);
    if (!known) void this.push(sender);
  }

  /** Holds back second replies on a connection until `work`, which sends the first, is done. */
  async after(wire: Wire, work: Promise<unknown>): Promise<void> {
    this.answering.set(wire, work);
    await work;
    this.answering.delete(wire);
  }

  /** Resolves once nothing more is owed on a connection, or it has ended. */
  async drained(wire: Wire, signal: AbortSignal): Promise<void> {
    while (wire.open && !signal.aborted && [...this.origins.values()].includes(wire))
      await pause(DRAIN_CHECK_MS, signal);
  }

  disconnected(wire: Wire): void {
    for (const [id, origin] of this.origins) if (origin === wire) this.origins.delete(id);
    for (const [sender, party] of this.parties) {
      party.wires.delete(wire);
      if (party.wires.size === 0 && !party.busy) this.forget(sender);
    }
  }

  /** Takes the accept ACK for a reply of ours. Returns false if none waits for it. */
  confirmed(verdict: Verdict): boolean {
    const waiting = [...this.parties.values()].find(({ confirm }) => confirm?.controlId === verdict.target);
    waiting?.confirm?.resolve(verdict);
    return !!waiting;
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
    for (const sender of this.parties.keys()) this.forget(sender);
  }

  private forget(sender: string): void {
    const party = this.parties.get(sender);
    clearTimeout(party?.retry);
    party?.confirm?.resolve(undefined);
    this.parties.delete(sender);
  }

  private async push(sender: string): Promise<void> {
    const party = this.parties.get(sender);
    if (!party) return;
    party.stale = true;
    if (party.busy) return;
    party.busy = true;
    clearTimeout(party.retry);
    try {
      while (party.stale && party.wires.size > 0 && !this.closed) {
        party.stale = false;
        const head = await this.link.store.run('headOfLane', { channel: this.channel, lane: sender });
        if (!head) continue;
        await this.send(party, head.message);
        party.failures = 0;
        party.stale ||= head.behind > 0;
      }
    } catch {
      const delay = backoff(this.link.settings, ++party.failures);
      if (!this.closed) party.retry = setTimeout(() => void this.push(sender), delay);
    }
    party.busy = false;
    if (party.wires.size === 0) this.forget(sender);
  }

  /** Throws if the reply has to be tried again. */
  private async send(party: Party, reply: StoredMessage): Promise<void> {
    const { dialect, store, settings } = this.link;
    const origin = this.origins.get(reply.sourceId ?? 0);
    const wire = origin ?? [...party.wires].at(-1);
    if (!wire) throw new Error('The sender is gone');
    await this.answering.get(wire);
    // The system would take bytes for a peer that has hung up, and the reply would be lost.
    if (!wire.open) throw new Error('The sender is gone');
    const { header } = firstMessage(dialect, reply.body);
    let failure;
    if (planForAck(header).first === 'AL') {
      const confirmed = new Promise<Verdict | undefined>(
        (resolve) => (party.confirm = { controlId: header.controlId, resolve }),
      );
      const giveUp = (): void => party.confirm?.resolve(undefined);
      const timer = settings.responseTimeout > 0 ? setTimeout(giveUp, settings.responseTimeout) : undefined;
      const stopWatching = wire.whenEnded(giveUp);
      wire.send(reply.body).catch(giveUp);
      const verdict = await confirmed;
      clearTimeout(timer);
      stopWatching();
      party.confirm = undefined;
      if (!verdict) throw new Error('The reply was not confirmed');
      failure = failureOf(verdict);
    } else await wire.send(reply.body);
    await store.insist('finish', { id: reply.id, failure });
    this.origins.delete(reply.sourceId ?? 0);
  }
}
