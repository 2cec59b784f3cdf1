import { faultOf, type Fault } from '../../errors';
import { looksLikeHl7 } from '../../framing/broken';
import { isCommit } from '../../framing/mllp';
import type { Envelope, Transmission, Verdict } from '../../protocol/dialect';
import { confirmation, recordApplicationAck } from '../application-ack';
import type { Connection } from '../connection';
import type { LinkContext } from '../context';
import { bytesOf, type Incoming } from '../frame-reader';
import type { OwnMessages } from '../own-messages';
import { hasTwoPhases } from '../plan';
import { RefusedInput } from '../refused-input';
import type { SharedConnections } from '../shared-connections';
import type { Exchange } from './exchange';
import { outcomeOfText, ReplyHistory } from './reply-match';

/** What came on a connection, read as far as it can be. */
interface Arrival {
  incoming: Incoming;
  connection: Connection;
  bytes: Buffer;
  /** Absent if it is no HL7. */
  reply?: Transmission;
  verdict?: Verdict;
  /** Why the link's dialect refused it. */
  unreadable?: Fault;
  /** Whether it holds a message that is more than an acknowledgement. */
  isData: boolean;
}

const NOTHING = Buffer.alloc(0);

/** What an ignored reply was, and the setting that would make it count. */
function describe({ incoming, bytes, verdict, reply }: Arrival): string {
  if (incoming.kind === 'content') {
    if (isCommit(bytes)) return 'an MLLP release 2 commit. Set framing to mllp2, or replyMatch to any';
    if (verdict?.target)
      return 'an acknowledgement that names another control ID. If it always does, set replyMatch to next';
    if (verdict) return 'an acknowledgement that names no message, and may be for an earlier one. See replyMatch';
    const what = reply
      ? 'a message with no acknowledgement code'
      : bytes.length > 0
        ? 'a frame that is not HL7'
        : 'an empty frame';
    return `${what}. If that is its ACK, set replyMatch to any`;
  }
  const { code, text } = incoming.fault;
  if (code !== 'NOISE' && code !== 'NO_FRAME') return `a broken frame. ${text}. See also replyMatch`;
  return `${verdict ? 'an acknowledgement' : `${bytes.length} bytes`} in no frame. If that is its ACK, set replyMatch to any`;
}

/** Deals with all that comes in on the connections of a sender. */
export class Replies {
  /** The exchange that is under way. */
  exchange?: Exchange;
  private readonly histories = new WeakMap<Connection, ReplyHistory>();
  private readonly refused: RefusedInput;

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
    private readonly own: OwnMessages,
    private readonly shared: SharedConnections | undefined,
  ) {
    this.refused = new RefusedInput(link);
  }

  historyOf(connection: Connection): ReplyHistory {
    let history = this.histories.get(connection);
    if (history) return history;
    this.histories.set(connection, (history = new ReplyHistory()));
    if (this.own.exist) history.openStages.add('accept').add('application');
    return history;
  }

  /** Returns false for what is the receiver's to take, on a two-way link. A promise says when the rest is dealt with. */
  take(incoming: Incoming, connection: Connection): boolean | Promise<void> {
    const exchange = this.exchange?.connection === connection ? this.exchange : undefined;
    const arrival = this.read(incoming, connection);
    if (exchange && this.offer(arrival, exchange)) {
      if (incoming.kind === 'content') connection.commit(true);
      return true;
    }
    const { reply, verdict, isData } = arrival;
    if (incoming.kind !== 'content') return this.takeBroken(incoming, arrival, exchange);
    if (verdict && this.shared?.expectsAck(verdict) && !isData) return false;
    if (this.shared && reply && (isData || reply.messages[0]?.header.sequence)) return false;
    if (verdict && !isData && this.own.takeAck(verdict)) {
      connection.commit(true);
      return true;
    }
    const ignore = () => exchange?.ignore(describe(arrival), arrival.bytes);
    if (reply && (verdict || !isData)) return this.takeUnsolicited(reply, connection, arrival.bytes, ignore);
    const isMessage = !!reply || looksLikeHl7(arrival.bytes);
    // A NAK for what may be the peer's odd ACK could earn another of those, and so on for ever.
    if (this.shared && (isMessage || !exchange)) return false;
    ignore();
    return isMessage ? this.keepWrongWay(arrival.bytes, connection) : this.takeUnreadable(arrival);
  }

  /** An application ACK for an earlier message, or else a reply that nobody is waiting for. With no `bytes`, it was committed already. */
  async takeUnsolicited(
    reply: Transmission,
    connection: Connection,
    bytes?: Buffer,
    onStray?: () => void,
  ): Promise<void> {
    const { link } = this;
    const [envelope] = reply.messages;
    const verdict = envelope?.verdict();
    let match = 'unknown';
    if (envelope && verdict?.stage === 'application') {
      // The previous exchange has to ask the store to settle its message first, or this ACK would not find it.
      await new Promise(setImmediate);
      const followsCommit = this.historyOf(connection).committed.includes(verdict.target);
      if (followsCommit && verdict.outcome === 'success') match = 'matched';
      else if (followsCommit || hasTwoPhases(link.settings.ackMode)) {
        match = await recordApplicationAck(link, envelope, verdict, this.channel).catch(() => 'unstored');
      }
    }
    if (match === 'unknown') onStray?.();
    if (match === 'unknown' && envelope?.header.kind === 'data')
      await this.keepWrongWay(bytes ?? envelope.bytes, connection, !bytes);
    else {
      if (bytes) connection.commit(match !== 'unstored');
      if (match === 'unknown') this.warnOfStray(verdict, connection);
    }
    if (envelope && verdict && match !== 'unstored') this.confirm(envelope, connection);
  }

  /** Sends the accept ACK that an application ACK asks for. */
  confirm(envelope: Envelope, connection: Connection): void {
    if (!hasTwoPhases(this.link.settings.ackMode) || envelope.verdict()?.stage !== 'application') return;
    const accept = confirmation(envelope);
    if (accept) connection.send(accept).catch(() => connection.destroy());
  }

  private read(incoming: Incoming, connection: Connection): Arrival {
    const { dialect } = this.link;
    const bytes = bytesOf(incoming) ?? NOTHING;
    let reply: Transmission | undefined;
    let unreadable: Fault | undefined;
    try {
      reply = dialect.read(bytes);
    } catch (error) {
      unreadable = faultOf(error);
      const salvaged = dialect.salvageReply?.(bytes);
      reply = salvaged && { messages: [salvaged] };
    }
    const isData = !!reply?.messages.some(({ header }) => header.kind !== 'ack');
    return { incoming, connection, bytes, reply, verdict: reply?.messages[0]?.verdict(), unreadable, isData };
  }

  /** Returns whether the exchange took it as its reply. */
  private offer({ incoming, bytes, reply, verdict, unreadable, isData }: Arrival, exchange: Exchange): boolean {
    const { link, shared } = this;
    const { replyMatch, ackText, nakText } = link.settings;
    const onlyNamed = !!shared && (isData || (!!verdict && shared.expectsAck(verdict)));
    if (replyMatch === 'any' && !onlyNamed && isAnswer(incoming)) {
      if (reply && verdict && (verdict.outcome !== 'success' || !(ackText || nakText)))
        return exchange.offer(reply, bytes);
      const outcome = outcomeOfText(link.settings, bytes);
      // An acknowledgement of our own making stands in for it. The store keeps the peer's bytes.
      const standIn = outcome && link.dialect.cannedNak(NOTHING, { stage: 'only', outcome });
      return !!standIn && exchange.take(link.dialect.read(standIn), bytes);
    }
    if (incoming.kind !== 'content' || !reply) return false;
    if (!exchange.offer(reply, bytes, onlyNamed || (!!verdict && this.own.areNamedBy(verdict)))) return false;
    if (unreadable)
      link.warn({ code: 'REPLY_INFERRED', text: `Took a reply by its MSA segment alone. ${unreadable.text}` });
    return true;
  }

  private takeBroken(incoming: Exclude<Incoming, { kind: 'content' }>, arrival: Arrival, exchange?: Exchange) {
    const { connection, bytes, verdict, isData } = arrival;
    const { kind, fault } = incoming;
    if (isAnswer(incoming) && !isData) exchange?.ignore(describe(arrival), bytes);
    const isReply = !!verdict && !isData;
    if (this.shared && !(kind === 'undeliverable' ? exchange : isReply)) return false;
    if (kind === 'bad' || kind === 'broken') this.link.warn(fault);
    else if (exchange) exchange.emit({ kind: kind === 'stalled' ? 'stalled' : 'lost', error: fault });
    else {
      this.link.warn(fault);
      connection.destroy();
    }
    // What may be a piece of the reply stays with the attempt.
    if (isReply || (exchange && !isData)) return true;
    return this.refused.keepBroken(bytes, connection, fault).then(() => undefined);
  }

  private takeUnreadable({ bytes, connection, unreadable }: Arrival): true {
    connection.commit(true);
    // VistA acknowledges each HLLP block with an empty one.
    if (bytes.length === 0) return true;
    const why = isCommit(bytes) ? 'It is an MLLP release 2 commit: set framing to mllp2' : unreadable?.text;
    this.link.warn({ code: 'BAD_REPLY', text: `Ignored a reply that cannot be read: ${why}` });
    return true;
  }

  private async keepWrongWay(bytes: Buffer, connection: Connection, committed = false): Promise<void> {
    const advice = 'To receive it, put an mllp in node on this link. For the response to a request, see waitFor';
    const fault = { code: 'WRONG_WAY', text: `${connection.remote} sent a message that nothing waits for. ${advice}` };
    const id = await this.refused.keep(bytes, connection, fault);
    if (!committed) connection.commit(id !== undefined);
    this.link.warn(fault);
  }

  private warnOfStray(verdict: Verdict | undefined, { remote }: Connection): void {
    const { link } = this;
    if (link.settings.ackMode !== 'none') {
      link.warn({ code: 'STRAY_REPLY', text: `Ignored a reply from ${remote} that names no message being sent` });
    } else if (verdict && verdict.outcome !== 'success') {
      const text = `${remote} answered with ${verdict.code}, but with ackMode none the message counts as delivered`;
      link.warn({ code: 'NAK_IGNORED', text });
    }
  }
}

/** Whether the peer may have meant it as its whole answer, unlike a frame that a lost connection cut short. */
function isAnswer(incoming: Incoming): boolean {
  if (incoming.kind === 'broken') return incoming.complete || incoming.fault.code === 'NOISE';
  return incoming.kind === 'content' || (incoming.kind === 'stalled' && !!incoming.start);
}
