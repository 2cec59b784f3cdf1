import { faultOf, type Fault } from '../../errors';
import { TRUST_CHECK_MS } from '../../store/backlog';
import { SKIPPED, type Failure, type StoredMessage } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { Envelope } from '../../protocol/dialect';
import { hasTwoPhases, type Plan } from '../plan';
import type { Action, Trigger } from '../recourse-table';
import type { Connection } from '../connection';
import type { Attempt } from './attempt';
import { Failures, unmatchedFault } from './failures';
import { attemptNumbered, type Numbered } from './numbered-attempt';
import { readOutgoing, type Outgoing } from './outgoing';
import type { SenderContext } from './sender-context';
import { isControlIdInUse, transmit } from './transmit';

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
  private readonly failures: Failures;
  private plan?: Plan;

  constructor(
    readonly message: StoredMessage,
    private readonly context: SenderContext,
  ) {
    this.failures = new Failures(context.link.settings);
  }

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
      const connection =
        outbound.readyFor(this.message) ?? (await outbound.connectFor(this.message, this.ending.signal));
      if (!connection) break;
      const attempt = await this.attempt(outgoing, connection);
      if (await this.conclude(attempt, connection, reused)) return true;
      if (link.settings.connectionPerMessage) outbound.retire(connection);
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

  private async attempt(outgoing: Outgoing, connection: Connection): Promise<Attempt | Numbered> {
    const { link, numbering } = this.context;
    const { envelope, plan, body } = outgoing;
    if (!envelope || !plan.numbered) return this.transmit(outgoing, body, connection);
    const attempt = await attemptNumbered(
      numbering,
      connection,
      { id: this.message.id, envelope, plan },
      {
        isEnded: () => this.ended,
        end: () => this.end(),
        transmit: (bytes) => this.transmit(outgoing, bytes, connection),
      },
    );
    if (attempt.kind !== 'frozen') return attempt;
    link.halt('frozen', attempt.reason);
    this.end();
    return INTERRUPTED;
  }

  private async transmit(outgoing: Outgoing, bytes: Buffer, connection: Connection): Promise<Attempt> {
    const { context, message } = this;
    const controlIdInUse = await isControlIdInUse(context, message, outgoing, connection);
    while (!context.link.store.leases.trusted && !this.ended) await pause(TRUST_CHECK_MS, this.ending.signal);
    return this.ended ? INTERRUPTED : transmit(context, connection, { message, outgoing, bytes, controlIdInUse });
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
      // A request's deadline mostly comes before the link's own.
      if (attempt.ignored) this.note(unmatchedFault(attempt.ignored), attempt.ignored.bytes);
      // A reply may yet come on this connection, and must not be credited to the next message.
      if (this.state !== 'answered') connection.destroy();
      return false;
    }
    const { trigger, count, error } = this.failures.addNoReply(attempt);
    const reply = attempt.ignored?.bytes;
    this.note(error, reply);
    // A peer that closes idle connections, or closes after each ACK, is not in trouble.
    const routine = attempt.kind === 'lost' && reused && count === 1 && error.code === 'CONNECTION_LOST';
    if (!routine && !this.ended) link.alerts.raise('LINK_LOST', error.text);
    const action = trigger ? await this.recourse(trigger, error, count, reply) : 'reset';
    if (action !== 'resend') connection.destroy();
    if (action === 'skip') return this.settle({ kind: 'answered', failure: error });
    if (!routine) await this.wait();
    return false;
  }

  private async afterNak(attempt: Numbered, failure: Failure, connection: Connection): Promise<boolean> {
    const { link, outbound, numbering } = this.context;
    const reply = attempt.second ?? attempt.first;
    const rejected = reply?.verdict.outcome === 'reject' && link.settings.onReject !== 'same';
    const { trigger = 'nak', count } = this.failures.add(rejected ? 'reject' : 'nak');
    if (attempt.number !== undefined) await (attempt.used ? numbering.advance() : numbering.keep());
    if (reply) outbound.replies.confirm(reply.envelope, connection);
    const action = await this.recourse(trigger, failure, count, reply?.bytes);
    // The rest of a batch's replies may still be on their way.
    if (action === 'reset' || !this.envelope) connection.destroy();
    else if (attempt.inferred && outbound.dials) outbound.retire(connection);
    if (action === 'skip') return this.settle({ ...attempt, used: undefined });
    this.note(failure, reply?.bytes);
    await this.wait();
    return false;
  }

  /** Resolves to nothing if the send was ended before there was a decision. */
  private async recourse(
    trigger: Trigger,
    { code, text }: Fault,
    count: number,
    reply?: Buffer,
  ): Promise<Action | undefined> {
    const { link } = this.context;
    const { id, controlId } = this.message;
    if (this.ended) return undefined;
    const incident = { trigger, error: { code, text }, count, id, controlId, reply };
    const action = await link.recourse.decide(incident, this.ending.signal);
    if (this.ended) return undefined;
    if (action !== 'exit') return action;
    link.halt('exited', `${trigger}: ${text}`);
    this.end();
    return action;
  }

  private note(failure: Failure, reply?: Buffer): void {
    const { link } = this.context;
    link.count('retries');
    link.store.runDeferred('noteAttempt', { id: this.message.id, failure, reply });
  }

  private async wait(): Promise<void> {
    if (this.ended) return;
    this.waiting = new AbortController();
    await pause(backoff(this.context.link.settings, this.failures.total), this.waiting.signal);
  }

  /** The next message does not leave until this is on disk. */
  private async settle(
    { first, second, failure, awaits, inferred, number, used }: Numbered,
    connection?: Connection,
  ): Promise<true> {
    const { link, channel, outbound, numbering } = this.context;
    const { message } = this;
    const awaited =
      awaits && !(this.isRequest && awaits === 'nak') ? { expects: awaits, withinMs: this.ackTime() } : undefined;
    const isFinal = this.plan?.twoPhase && !awaits && first?.verdict.stage === 'application';
    if (connection && awaits && this.plan?.twoPhase) outbound.owed.add(message.id, connection, awaits);
    // A number that the receiver has used up, or a commit, says as much as a reply.
    const outcome = first || second || used || link.framing.commit ? 'delivered' : 'unconfirmed';
    const settling = link.store.runWithRetry('settle', {
      channel,
      id: message.id,
      sequence: number,
      reply: first?.bytes,
      finalReply: (second ?? (isFinal ? first : undefined))?.bytes,
      failure,
      outcome,
      awaits: awaited,
    });
    // The number is saved in the same commit.
    const counting = used !== undefined && (used ? numbering.advance() : numbering.keep());
    const state = counting ? (await Promise.all([settling, counting]))[0] : await settling;
    const last = second ?? first;
    if (last && connection) outbound.replies.confirm(last.envelope, connection);
    if (state !== 'settled') outbound.owed.delete(message.id);
    // The rest of a batch's replies, or a second reply that names nothing, must not be credited to the next message.
    const mayMislead = (failure && !this.envelope) || (inferred && outbound.dials);
    if (connection && (link.settings.connectionPerMessage || mayMislead)) outbound.retire(connection);
    // The store announces the results of requests and of messages that await an application ACK.
    if (state === 'settled' && !this.isRequest && awaited?.withinMs === undefined)
      this.context.report({ message, reply: last?.bytes, failure, outcome });
    return true;
  }

  /** With no time, the message counts as delivered meanwhile. A v3 application ACK may take days. */
  private ackTime(): number | undefined {
    const { protocol, ackMode, applicationAckTimeout } = this.context.link.settings;
    return hasTwoPhases(ackMode) && (protocol === 'v2' || this.isRequest) ? applicationAckTimeout : undefined;
  }
}
