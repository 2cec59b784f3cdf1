// One try at sending one message: which replies to wait for, and what they add up to.
import type { Failure } from '../../store/records';
import { failureOf } from '../application-ack';
import type { LinkContext } from '../context';
import type { Envelope, Transmission, Verdict } from '../../protocol/dialect';
import type { Plan, When } from '../plan';
import type { Exchange, NoReply } from './exchange';

export interface Reply {
  envelope: Envelope;
  verdict: Verdict;
  /** The whole frame, which for a batch holds more than the envelope. */
  bytes: Buffer;
}

export interface Answered {
  kind: 'answered';
  /** Both are absent where the mode asks for no reply, or silence was the answer. */
  first?: Reply;
  second?: Reply;
  /** Present if the answer is negative. */
  failure?: Failure;
  /** Whether sending it again could only repeat what did arrive. */
  final?: boolean;
  /** An application ACK is still to come, and the link does not wait for it. */
  awaits?: 'ack' | 'nak';
  /** Whether a reply was taken that did not name the message. */
  inferred?: boolean;
}

export type Attempt = Answered | NoReply;

function failureIn({ envelope, verdict }: Reply): Failure | undefined {
  const invalid = verdict.outcome === 'success' ? envelope.check('reply') : undefined;
  return invalid ? { code: 'BAD_REPLY', text: `The reply is not valid: ${invalid.error.text}` } : failureOf(verdict);
}

export async function nextReply(exchange: Exchange): Promise<Reply | NoReply> {
  for (;;) {
    const event = await exchange.reply();
    if (event.kind !== 'reply') return event;
    const [envelope] = event.reply.messages;
    const verdict = envelope?.verdict();
    if (envelope && verdict) return { envelope, verdict, bytes: event.bytes };
  }
}

/** Under ER silence means success, and under SU failure. Undefined where silence can only mean that the peer is away. */
function meaningOfSilence(when: When, exchange: Exchange, noReply: NoReply): Answered | undefined {
  if (noReply.kind !== 'silence' || !exchange.left) return undefined;
  if (when === 'ER') return { kind: 'answered' };
  if (when !== 'SU') return undefined;
  return {
    kind: 'answered',
    failure: { code: 'ACK_WITHHELD', text: 'An ACK was asked for on success, and none came' },
  };
}

export async function attemptMessage({ settings }: LinkContext, exchange: Exchange, plan: Plan): Promise<Attempt> {
  let first: Reply | undefined;
  if (plan.first === 'NE') {
    const noReply = await exchange.written();
    if (noReply) return noReply;
  } else {
    const event = await nextReply(exchange);
    if ('kind' in event) {
      const meaning = meaningOfSilence(plan.first, exchange, event);
      if (!meaning || meaning.failure) return meaning ?? event;
    } else {
      first = event;
      const failure = failureIn(first);
      if (failure || first.verdict.stage === 'application') return { kind: 'answered', first, failure };
    }
  }
  // A peer that commits may be in enhanced mode though the link is not, and its NAK may follow.
  const mayNak = !plan.twoPhase && settings.protocol === 'v2' && first?.verdict.stage === 'accept';
  if (plan.second === 'NE') return { kind: 'answered', first, awaits: mayNak ? 'nak' : undefined };
  // An accept ACK frees the sender. With none, the application ACK is the only sign that the message arrived.
  const onlySign = settings.protocol === 'v2' && plan.first === 'NE' && plan.second !== 'ER';
  if (settings.ackMode !== 'delayed' && !onlySign) {
    return { kind: 'answered', first, awaits: plan.second === 'ER' ? 'nak' : 'ack' };
  }
  for (;;) {
    const event = await nextReply(exchange);
    if ('kind' in event) return meaningOfSilence(plan.second, exchange, event) ?? event;
    const failure = failureIn(event);
    if (failure || event.verdict.stage === 'application') return { kind: 'answered', first, second: event, failure };
  }
}

/** A QCK only acknowledges a query, and a response follows unless it says that nothing was found. */
function announcesResponse({ envelope: { header, message } }: Reply): boolean {
  return header.kind === 'ack' || (header.type === 'QCK' && message.get('QAK-2') !== 'NF');
}

/** For a request whose peer acknowledges it first, and then responds. */
export async function awaitResponse(exchange: Exchange, attempt: Attempt): Promise<Attempt> {
  while (attempt.kind === 'answered' && !attempt.failure) {
    const last = attempt.second ?? attempt.first;
    if (last && !announcesResponse(last)) break;
    const event = await nextReply(exchange);
    if ('kind' in event) return event;
    attempt = { kind: 'answered', first: attempt.first, second: event, failure: failureIn(event) };
  }
  return attempt;
}

/** A batch is answered by a batch, which may list errors only, by one ACK for each message, or by one for the whole. */
export async function attemptBatch(exchange: Exchange, { messages }: Transmission): Promise<Attempt> {
  const unanswered = new Map<string, number>();
  for (const { header } of messages) unanswered.set(header.controlId, (unanswered.get(header.controlId) ?? 0) + 1);
  let first: Reply | undefined;
  let nak: Reply | undefined;
  let [answered, refused] = [0, 0];
  for (let over = false; !over;) {
    const event = await exchange.reply();
    if (event.kind !== 'reply') {
      if (!first || event.kind === 'interrupted') return event;
      if (nak) break;
      const text = `Only ${answered} of the batch's ${messages.length} messages were acknowledged`;
      return { kind: 'answered', first, failure: { code: 'BATCH_PARTLY_ACKNOWLEDGED', text }, final: true };
    }
    for (const envelope of event.reply.messages) {
      const verdict = envelope.verdict();
      if (!verdict) continue;
      const open = unanswered.get(verdict.target);
      const covers = open === undefined ? (first ? 0 : messages.length) : Math.min(open, 1);
      const reply = { envelope, verdict, bytes: event.bytes };
      if (open) unanswered.set(verdict.target, open - 1);
      first ??= reply;
      answered += covers;
      if (verdict.outcome === 'success') continue;
      nak ??= reply;
      refused += covers;
    }
    over = !!event.reply.joinReplies || answered >= messages.length;
  }
  if (!nak) return { kind: 'answered', first };
  return { kind: 'answered', first: nak, failure: failureOf(nak.verdict), final: refused < messages.length };
}
