import { Hl7Error, type Fault, type Finding } from '../../errors';
import { trailerOf } from '../../framing/framing';
import type { AnswerInput } from '../../store/operations/inbound';
import { channelId, type Failure, type NewMessage, type StoredMessage } from '../../store/records';
import { contentOf, firstMessage } from '../../store/content';
import type { LinkContext } from '../context';
import { OUTCOME_LETTERS, type Envelope, type Outcome } from '../../protocol/dialect';
import { isWanted, planFor } from '../plan';

/** What the flow says of a message: an outcome, or a ready reply. With `mayFollow`, that is sent after an earlier one too. */
export type Answer =
  { outcome: Outcome; error?: Failure; findings?: Finding[] } | { reply: unknown; mayFollow?: boolean };

const INTERRUPTED = { code: 'INTERRUPTED', text: 'The flow was stopped before it answered. Send the message again' };

/** These causes name hosts, ports and files, which are not the sender's business. */
export function forSender({ code, text }: Fault): Fault {
  if (code === 'REQUEST_TIMEOUT') return { code, text: 'The receiving system did not answer in time' };
  return { code, text: code.startsWith('STORE_') ? 'The message could not be stored' : text };
}

interface Waiter {
  timer?: NodeJS.Timeout;
  /** Absent if the answer is the second of two replies, which leaves from a queue. */
  senders?: ((reply: Buffer | undefined) => void)[];
}

/**
 * The flow's answers to senders. An answer goes through the store, where the first one wins,
 * since it must be on disk before it leaves and the sender may be connected to another instance.
 */
export class Answers {
  /** While the link's connections wind down, no sender is kept waiting. */
  interrupting = false;
  private readonly waiters = new Map<number, Waiter>();
  private readonly unwatch: () => void;

  constructor(
    private readonly link: LinkContext,
    channel: string,
  ) {
    this.unwatch = link.store.watch(channel, (event) => {
      if (event.type === 'answered') void this.collect(event.id);
      // After a lost database connection this event stands in for any that were missed, so every wait is checked.
      else if (event.type === 'configured') {
        for (const id of this.waiters.keys()) void this.collect(id, { onlyIfAnswered: true });
      }
    });
  }

  /** The reply to a held message: the flow's, or a rejection when time is up. */
  async awaitReply(id: number, envelope: Envelope): Promise<Buffer> {
    const answered = new Promise<Buffer | undefined>((resolve) => (this.expect(id).senders ??= []).push(resolve));
    if (this.interrupting) void this.reject(id, INTERRUPTED, 'interrupted');
    const reply = await answered;
    return reply ?? this.build(envelope, { outcome: 'reject', error: INTERRUPTED }, 'first').reply;
  }

  /** Resolves once a held message's reply has been written, if its sender is waiting for it here. */
  replied(id: number): Promise<void> | undefined {
    const senders = this.waiters.get(id)?.senders;
    return senders && new Promise((resolve) => senders.push(() => setImmediate(resolve)));
  }

  /** Starts the time that the flow has for its answer. */
  expect(id: number): Waiter {
    let waiter = this.waiters.get(id);
    if (waiter) return waiter;
    this.waiters.set(id, (waiter = {}));
    const { responseTimeout } = this.link.settings;
    if (responseTimeout === 0) return waiter;
    const error = { code: 'FLOW_TIMEOUT', text: `The flow did not answer within ${responseTimeout} ms` };
    waiter.timer = setTimeout(() => void this.reject(id, error, 'timeout'), responseTimeout);
    return waiter;
  }

  /** Throws at once if a ready reply is unfit. `sent` resolves to false if another answer came first. */
  give(
    message: StoredMessage,
    envelope: Envelope,
    answer: Answer,
    cause: AnswerInput['cause'] = 'flow',
  ): { reply: Buffer; sent: Promise<boolean> } {
    const held = message.state === 'held';
    const { reply, outcome, code } = this.build(envelope, answer, held ? 'first' : 'second', message.sequence);
    const error = 'reply' in answer ? undefined : answer.error;
    const failure =
      outcome === 'success' ? undefined : (error ?? { code: 'NAK_SENT', text: `The flow answered with ${code}` });
    const wanted = !held && isWanted(planFor(this.link.settings, envelope).second, outcome);
    const sent = this.link.store.runWithRetry('answer', {
      id: message.id,
      reply,
      failure,
      cause,
      usesNumber: outcome === 'success' || code === 'AE',
      outgoing: wanted ? this.outgoing(message, reply) : undefined,
    });
    return { reply, sent: sent.catch(() => false) };
  }

  /** Queues one more response to a query that has had its answer. Throws at once if it is unfit. */
  giveAnother(message: StoredMessage, reply: Buffer): Promise<boolean> {
    this.checkFrameable(reply);
    return this.link.store
      .runWithRetry('enqueue', { message: this.outgoing(message, reply) })
      .then(Boolean, () => false);
  }

  /** Hands a held message back to its sender. */
  interrupt(message: StoredMessage, envelope: Envelope): void {
    this.give(message, envelope, { outcome: 'reject', error: INTERRUPTED }, 'interrupted');
  }

  /** Rejects what senders are still waiting for. Second replies will come from the flow once it runs again. */
  async interruptAll(): Promise<void> {
    this.interrupting = true;
    const held = [...this.waiters].filter(([, waiter]) => waiter.senders);
    await Promise.all(held.map(([id]) => this.reject(id, INTERRUPTED, 'interrupted')));
  }

  close(): void {
    this.unwatch();
    for (const id of this.waiters.keys()) this.resolveWaiters(id, undefined);
  }

  private build(envelope: Envelope, answer: Answer, which: 'first' | 'second', number?: number) {
    const { settings, dialect } = this.link;
    const stage = which === 'second' ? 'application' : planFor(settings, envelope).stage;
    const sequence = which === 'first' ? number : undefined;
    if (!('reply' in answer)) {
      const error = answer.error && forSender(answer.error);
      const code = (stage === 'accept' ? 'C' : 'A') + OUTCOME_LETTERS[answer.outcome];
      return { reply: envelope.reply({ ...answer, error, stage, sequence }), outcome: answer.outcome, code };
    }
    const reply = envelope.adopt(answer.reply, { stage, sequence });
    this.checkFrameable(reply);
    const verdict = firstMessage(dialect, reply).verdict();
    return { reply, outcome: verdict?.outcome ?? 'success', code: verdict?.code ?? 'AA' };
  }

  private checkFrameable(reply: Buffer): void {
    if (reply.length > this.link.framing.capacity) {
      throw new Hl7Error('MESSAGE_TOO_LARGE', `The reply has ${reply.length} bytes, which is more than a block holds`);
    }
    const { markers } = this.link.framing;
    if (markers && reply.includes(trailerOf(markers))) {
      throw new Hl7Error('FRAMING_BYTE_IN_CONTENT', 'The reply holds the bytes that end a frame');
    }
  }

  private outgoing(message: StoredMessage, reply: Buffer): NewMessage {
    const { setup, settings, dialect } = this.link;
    const elsewhere = settings.ackMode !== 'queued' && setup.replyLinkId;
    return {
      ...contentOf(reply, settings.protocol, firstMessage(dialect, reply)),
      channel: elsewhere ? channelId('out', elsewhere) : channelId('replies', setup.id),
      lane: elsewhere ? '' : message.sender,
      patientId: message.patientId,
      sourceId: message.id,
      remote: message.remote,
      expects: 'nothing',
    };
  }

  private async reject(id: number, error: Failure, cause: AnswerInput['cause']): Promise<void> {
    const { store, dialect } = this.link;
    try {
      const message = await store.run('message', { id });
      if (message?.expects === 'answer') {
        const { sent } = this.give(message, firstMessage(dialect, message.body), { outcome: 'reject', error }, cause);
        if (cause === 'timeout') this.link.warn(error);
        if (store.failure) return this.resolveWaiters(id, undefined);
        await sent;
      }
      await this.collect(id);
    } catch {
      this.resolveWaiters(id, undefined);
    }
  }

  /** Ends the wait for a message, with the reply that the store has for its senders. */
  private async collect(id: number, { onlyIfAnswered = false } = {}): Promise<void> {
    const message =
      this.waiters.get(id)?.senders && (await this.link.store.run('message', { id }).catch(() => undefined));
    if (!onlyIfAnswered || (message && message.state !== 'held')) this.resolveWaiters(id, message?.reply);
  }

  private resolveWaiters(id: number, reply: Buffer | undefined): void {
    const waiter = this.waiters.get(id);
    this.waiters.delete(id);
    clearTimeout(waiter?.timer);
    for (const sender of waiter?.senders ?? []) sender(reply);
  }
}
