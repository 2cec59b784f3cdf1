import { faultOf, type Fault } from '../../errors';
import { TRUST_CHECK_MS } from '../../store/backlog';
import { SKIPPED, type Failure, type StoredMessage } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { LinkContext } from '../context';
import type { Envelope } from '../../protocol/dialect';
import { hasTwoPhases, type Plan } from '../plan';
import { triggerFor, type Action, type FailureKind, type Trigger } from '../recourse-table';
import { afterSend } from '../../protocol/sequence';
import type { Connection } from '../connection';
import { answers, attemptBatch, attemptMessage, type Answered, type Attempt, type Reply } from './attempt';
import type { OutboundConnection } from './outbound-connection';
import type { Numbering } from './numbering';
import { readOutgoing, type Outgoing } from './outgoing';

/** What became of a queued message. */
export interface Result {
  message: StoredMessage;
  reply?: Buffer;
  failure?: Failure;
}

export interface SenderContext {
  link: LinkContext;
  channel: string;
  outbound: OutboundConnection;
  numbering: Numbering;
  report(result: Result): void;
}

/** `number` is the one that the message went out with, and `used` says whether the receiver took it. */
type Numbered = Answered & { number?: number; used?: boolean };

/** The receiver's number shows that it has the message, but not what its application made of it. */
function arrivedBefore({ second }: Plan, number: number, first?: Reply): Numbered {
  const awaits = second === 'NE' ? undefined : second === 'ER' ? 'nak' : 'ack';
  return { kind: 'answered', first, number, used: true, awaits };
}

/**
 * `ending`: no further attempt starts, and the message stays queued. `skipping`: the same, but it goes to the error
 * queue. `answered`: its application ACK came through another link, which has settled it.
 */
type SendState = 'sending' | 'ending' | 'skipping' | 'answered';

const INTERRUPTED = { kind: 'interrupted' } as const;

/** Sends one message until it is settled, applying recourse on the way. */
export class Send {
  /** The message as it is sent, once it has been read. */
  envelope?: Envelope;
  private state: SendState = 'sending';
  /** Aborts the connect or recourse question that this send is waiting on. Its signal is costly, and made on first use. */
  private readonly ending = new AbortController();
  /** Cuts short the wait between two attempts. */
  private waiting?: AbortController;
  private readonly failures = { silence: 0, nak: 0, reject: 0, stalled: 0, lost: 0 };
  private plan?: Plan;

  constructor(
    readonly message: StoredMessage,
    private readonly context: SenderContext,
  ) {}

  /** Starts no further attempt. One that is under way may finish. */
  end(): void {
    if (this.state === 'sending') this.state = 'ending';
    this.ending.abort();
    this.waiting?.abort();
  }

  abandon(): void {
    this.end();
    this.context.outbound.interrupt();
  }

  skip(): void {
    this.state = 'skipping';
    this.abandon();
  }

  retryNow(): void {
    this.waiting?.abort();
  }

  /** Its application ACK came through another link. An accept ACK that is sure to come is still waited for. */
  resolvedElsewhere(): void {
    if (this.plan?.first === 'AL' && this.context.link.settings.ackMode !== 'delayed') this.end();
    else this.abandon();
    this.state = 'answered';
  }

  /** Resolves to whether the message has left the queue. */
  async run(): Promise<boolean> {
    let outgoing: Outgoing;
    try {
      outgoing = readOutgoing(this.context.link, this.message);
    } catch (error) {
      return this.refuse(faultOf(error));
    }
    ({ envelope: this.envelope, plan: this.plan } = outgoing);
    const { link, outbound } = this.context;
    while (!this.ended) {
      const reused = !!outbound.current;
      const connection = outbound.current ?? (await outbound.connect(this.ending.signal));
      if (!connection) break;
      const attempt = await this.attempt(outgoing, connection);
      if (await this.conclude(attempt, connection, reused)) return true;
      if (link.settings.connectionPerMessage) connection.close();
    }
    if (this.state !== 'skipping') return false;
    return this.settle({ kind: 'answered', failure: SKIPPED });
  }

  private async refuse(failure: Fault): Promise<boolean> {
    const action = this.isRequest ? 'skip' : await this.recourse('invalidMessage', failure, 1);
    return (action === 'skip' || this.state === 'skipping') && this.settle({ kind: 'answered', failure });
  }

  private get ended(): boolean {
    return this.state !== 'sending';
  }

  private get isRequest(): boolean {
    return this.message.expects === 'request';
  }

  private attempt(outgoing: Outgoing, connection: Connection): Promise<Attempt | Numbered> {
    const { envelope, plan } = outgoing;
    if (envelope && plan.numbered) return this.attemptNumbered(outgoing, envelope, connection);
    return this.transmit(outgoing, this.message.body, connection);
  }

  /** Agrees on a number with the receiver, sends the message with it, and checks the number in the reply. */
  private async attemptNumbered(
    outgoing: Outgoing,
    envelope: Envelope,
    connection: Connection,
  ): Promise<Attempt | Numbered> {
    const { numbering } = this.context;
    const { id } = this.message;
    const agreement = await numbering.agree(connection, id, envelope);
    if (agreement.kind === 'arrived') return arrivedBefore(outgoing.plan, numbering.number);
    if (agreement.kind === 'frozen') return this.freeze(agreement.reason);
    if (agreement.kind !== 'agreed') return agreement;
    const sentBefore = numbering.sentWith === id;
    if (!this.ended && !(await numbering.markSent(id))) this.end();

    const { number } = numbering;
    const attempt = await this.transmit(outgoing, envelope.stamp(number), connection);
    if (attempt.kind !== 'answered' || !attempt.first) return attempt;
    const { verdict } = attempt.first;
    const check = afterSend(number, sentBefore, verdict);
    if (check === 'freeze') {
      // Otherwise the next start would take this refused message for one whose ACK was lost.
      if (verdict.outcome !== 'success' && !sentBefore) await numbering.keep();
      return this.freeze(numbering.disagreement(verdict.sequence));
    }
    if (check === 'delivered' && verdict.outcome !== 'success')
      return arrivedBefore(outgoing.plan, number, attempt.first);
    return { ...attempt, number, used: check !== 'refused' };
  }

  /** Writes the bytes, and waits for the replies that the plan calls for. */
  private async transmit(
    { transmission, envelope, plan }: Outgoing,
    bytes: Buffer,
    connection: Connection,
  ): Promise<Attempt> {
    const { link, channel, outbound } = this.context;
    const { id, controlId } = this.message;
    const controlIdReused =
      plan.second === 'NE'
        ? outbound.mayStillAnswer(connection, controlId)
        : await link.store.runWithRetry('expectAck', { channel, id, controlId });
    while (!link.store.leases.trusted && !this.ended) await pause(TRUST_CHECK_MS, this.ending.signal);
    if (this.ended) return INTERRUPTED;

    const controlIds = transmission.messages.map(({ header }) => header.controlId);
    const namesIt = answers(transmission.controlIds ? controlIds.concat(transmission.controlIds) : controlIds);
    // Senders reuse control IDs. The store then gives each application ACK to the oldest message that it fits.
    const belongs = (reply: Envelope) =>
      namesIt(reply) && !(controlIdReused && reply.verdict()?.stage === 'application');
    const attempt = await outbound.runExchange(connection, belongs, (exchange) => {
      exchange.send(bytes);
      return envelope || plan.first === 'NE'
        ? attemptMessage(link, exchange, plan)
        : attemptBatch(exchange, transmission);
    });
    if (!plan.twoPhase && attempt.kind === 'answered' && attempt.awaits) outbound.committed(connection, controlId);
    return attempt;
  }

  private freeze(reason: string): Attempt {
    this.context.link.halt('frozen', reason);
    this.end();
    return INTERRUPTED;
  }

  /** Resolves to whether the message has left the queue. */
  private async conclude(attempt: Attempt | Numbered, connection: Connection, reused: boolean): Promise<boolean> {
    const { link } = this.context;
    if (attempt.kind === 'answered') {
      link.alerts.clear('LINK_LOST');
      // A request's NAK is its answer, which someone is waiting for.
      if (!attempt.failure || attempt.final || this.isRequest) return this.settle(attempt, connection);
      return this.afterNak(attempt, attempt.failure, connection);
    }
    if (attempt.kind === 'interrupted') {
      // A reply may yet come on this connection, and must not be credited to the next message.
      if (this.state !== 'answered') connection.destroy();
      return false;
    }
    const { kind, error } = attempt;
    const count = ++this.failures[kind];
    this.note(error);
    let action: Action | undefined = 'reset';
    // A peer that closes idle connections, or closes after each ACK, is not in trouble.
    const routine = kind === 'lost' && reused && count === 1 && error.code === 'CONNECTION_LOST';
    if (!routine && !this.ended) link.alerts.raise('LINK_LOST', error.text);
    if (kind === 'silence') action = await this.recourse(triggerFor(link.settings, kind, count), error, count);
    if (kind === 'stalled') action = await this.recourse('maxFailedRead', error, count);
    if (action !== 'resend') connection.destroy();
    if (!routine) await this.wait();
    return false;
  }

  private async afterNak(attempt: Numbered, failure: Failure, connection: Connection): Promise<boolean> {
    const { link, outbound, numbering } = this.context;
    const reply = attempt.second ?? attempt.first;
    const rejected = reply?.verdict.outcome === 'reject' && link.settings.onReject !== 'same';
    const kind: FailureKind = rejected ? 'reject' : 'nak';
    const count = ++this.failures[kind];
    if (attempt.number !== undefined) await (attempt.used ? numbering.advance() : numbering.keep());
    if (reply) outbound.confirm(reply.envelope, connection);
    const action = await this.recourse(triggerFor(link.settings, kind, count), failure, count, reply);
    // The rest of a batch's replies may still be on their way.
    if (action === 'reset' || !this.envelope) connection.destroy();
    if (action === 'skip') return this.settle({ ...attempt, used: undefined });
    this.note(failure, reply);
    await this.wait();
    return false;
  }

  /** Resolves to nothing if the send was ended before there was a decision. */
  private async recourse(
    trigger: Trigger,
    { code, text }: Fault,
    count: number,
    reply?: Reply,
  ): Promise<Action | undefined> {
    const { link } = this.context;
    const { id, controlId } = this.message;
    if (this.ended) return undefined;
    const incident = { trigger, error: { code, text }, count, id, controlId, reply: reply?.bytes };
    const action = await link.recourse.decide(incident, this.ending.signal);
    if (this.ended) return undefined;
    if (action !== 'exit') return action;
    link.halt('exited', `${trigger}: ${text}`);
    this.end();
    return action;
  }

  private note(failure: Failure, reply?: Reply): void {
    const { link } = this.context;
    link.count('retries');
    link.store.runDeferred('noteAttempt', { id: this.message.id, failure, reply: reply?.bytes });
  }

  private async wait(): Promise<void> {
    if (this.ended) return;
    const failures = Object.values(this.failures).reduce((sum, count) => sum + count);
    this.waiting = new AbortController();
    await pause(backoff(this.context.link.settings, failures), this.waiting.signal);
  }

  /** The next message does not leave until this is on disk. */
  private async settle(
    { first, second, failure, awaits, number, used }: Numbered,
    connection?: Connection,
  ): Promise<true> {
    const { link, channel, outbound, numbering } = this.context;
    const { message } = this;
    const awaited =
      awaits && !(this.isRequest && awaits === 'nak') ? { expects: awaits, withinMs: this.ackTime() } : undefined;
    const isFinal = this.plan?.twoPhase && !awaits && first?.verdict.stage === 'application';
    const settling = link.store.runWithRetry('settle', {
      channel,
      id: message.id,
      sequence: number,
      reply: first?.bytes,
      finalReply: (second ?? (isFinal ? first : undefined))?.bytes,
      failure,
      awaits: awaited,
    });
    // The number is saved in the same commit.
    const counting = used !== undefined && (used ? numbering.advance() : numbering.keep());
    const state = counting ? (await Promise.all([settling, counting]))[0] : await settling;
    const last = second ?? first;
    if (last && connection) outbound.confirm(last.envelope, connection);
    if (connection && (link.settings.connectionPerMessage || (failure && !this.envelope))) connection.close();
    // The store announces the results of requests and of messages that await an application ACK.
    if (state === 'settled' && !this.isRequest && awaited?.withinMs === undefined)
      this.context.report({ message, reply: last?.bytes, failure });
    return true;
  }

  /** With no time, the message counts as delivered meanwhile. A v3 application ACK may take days. */
  private ackTime(): number | undefined {
    const { protocol, ackMode, applicationAckTimeout } = this.context.link.settings;
    return hasTwoPhases(ackMode) && (protocol === 'v2' || this.isRequest) ? applicationAckTimeout : undefined;
  }
}
