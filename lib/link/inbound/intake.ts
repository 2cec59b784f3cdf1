import { faultOf, type Fault } from '../../errors';
import type { Acceptance, Arrival } from '../../store/operations/inbound';
import { channelId, inChannel, type NewMessage } from '../../store/records';
import { confirmation, recordApplicationAck } from '../application-ack';
import { contentOf, firstMessage } from '../../store/content';
import type { LinkContext } from '../context';
import type { Envelope, Outcome, ReplyRequest, Transmission } from '../../protocol/dialect';
import { hasTwoPhases, isWanted, planFor, refusalOutcome, type Plan } from '../plan';
import { parseNumber, sequenceFault, type SequenceCheck } from '../../protocol/sequence';
import type { Connection } from '../connection';
import type { OwnMessages } from '../own-messages';
import type { Answers } from './answers';
import { DUPLICATE, Duplicates } from './duplicates';
import type { FrameResult, NotAccepted } from './frame-result';
import type { SecondReplies } from './second-replies';
import { Unreadable } from './unreadable';

export interface IntakeOptions {
  ackWhen: 'stored' | 'flow';
  /** The path of the key within which order is kept; '' for the sender. */
  orderBy: string;
  notAccepted(refused: NotAccepted): void;
  isTwoWay?(): boolean;
}

/** A message for the flow, ready to be stored. */
interface Data extends Arrival {
  kind: 'data';
  envelope: Envelope;
  plan: Plan;
}

/** An ACK, a poll or a refused message. The link deals with those itself, and has begun to. */
interface Handled {
  kind: 'handled';
  result: Promise<FrameResult>;
}

/** A message that is on disk. Its reply is known, or else has to come from the flow. */
interface Stored extends FrameResult {
  fromFlow?: Promise<FrameResult>;
}

function handled(result: Promise<FrameResult>): Handled {
  // It shares a commit with the frame's other messages, so a failure may be met there before this is awaited.
  result.catch(() => undefined);
  return { kind: 'handled', result };
}

/** Takes one frame's content into the store, commits it where the framing asks, and works out the reply. */
export class Intake {
  readonly unreadable: Unreadable;
  private readonly duplicates: Duplicates;

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
    private readonly answers: Answers,
    private readonly secondReplies: SecondReplies | undefined,
    private readonly own: OwnMessages,
    private readonly options: IntakeOptions,
  ) {
    this.unreadable = new Unreadable(link, options.notAccepted);
    this.duplicates = new Duplicates(link);
  }

  async take(bytes: Buffer, connection: Connection): Promise<FrameResult> {
    let transmission: Transmission;
    try {
      transmission = this.link.dialect.read(bytes);
    } catch (error) {
      return this.unreadable.takeFrame(bytes, connection, faultOf(error));
    }
    const results: FrameResult[] = [];
    try {
      const stored = await this.storeAll(transmission.messages, connection);
      connection.commit(true);
      for (const one of stored) results.push(one.fromFlow ? await one.fromFlow : one);
    } catch (error) {
      return this.takeUnstored(bytes, transmission, connection, faultOf(error));
    }
    return this.combine(transmission, results);
  }

  /** Stores a frame's messages in one commit. */
  private async storeAll(messages: Envelope[], connection: Connection): Promise<Stored[]> {
    const classified = messages.map((envelope) => this.classify(envelope, connection));
    const data = classified.filter((one) => one.kind === 'data');
    const acceptances = data.length > 0 ? await this.accept(data) : [];
    let next = 0;
    const stored = classified.map((one) =>
      one.kind === 'handled' ? one.result : this.conclude(one, acceptances[next++] as Acceptance, connection),
    );
    // Most frames have nothing to wait for, and Promise.all is costly.
    return stored.some((one) => one instanceof Promise) ? Promise.all(stored) : (stored as Stored[]);
  }

  private takeUnstored(bytes: Buffer, transmission: Transmission, connection: Connection, error: Fault): FrameResult {
    const { messages, joinReplies } = transmission;
    const envelope = joinReplies ? undefined : messages[0];
    this.link.count('failed');
    this.options.notAccepted({ bytes, envelope, remote: connection.remote, error });
    if (connection.commit(false)) return {};
    const naks = messages.map((one) => this.storeFailed(one, error));
    return this.combine(transmission, naks);
  }

  /** A batch gets one reply for all its messages. */
  private combine({ messages, joinReplies }: Transmission, results: FrameResult[]): FrameResult {
    if (!joinReplies) return results[0] ?? {};
    const replies = results.flatMap(({ reply }) => reply ?? []);
    const silent = replies.length === 0 && (messages.length > 0 || this.link.settings.ackMode === 'none');
    return { reply: silent ? undefined : joinReplies(replies), nak: results.find(({ nak }) => nak)?.nak };
  }

  private accept(parts: Data[]): Promise<Acceptance[]> {
    const { store, settings, framing } = this.link;
    const arrivals = parts.map(({ message, state, numbered }) => ({ message, state, numbered }));
    const canTell = parts.every(({ envelope, plan, message }) => this.duplicates.canTell(envelope, plan, message));
    const input = { channel: this.channel, arrivals, duplicateWindowMs: canTell ? settings.duplicateWindow : 0 };
    // A sender that takes no NAK would not send again, so it is held back until the store can write.
    const senderIgnoresNak = !framing.commit && parts.some(({ plan }) => plan.first === 'NE');
    return senderIgnoresNak ? store.runWithRetry('accept', input) : store.run('accept', input);
  }

  /** Deals with what is not data for the flow, and prepares the rest for the store. */
  private classify(envelope: Envelope, connection: Connection): Data | Handled {
    const { settings } = this.link;
    const { header } = envelope;
    const plan = planFor(settings, envelope);
    if (header.kind === 'ack' && !plan.numbered) return handled(this.takeAck(envelope, plan, connection));
    if (header.kind.startsWith('poll')) return handled(this.takePoll(envelope, plan, connection));
    const refusal = envelope.check('in');
    if (refusal) return handled(this.refuseHeader(envelope, plan, connection, refusal));

    const sequence = plan.numbered ? parseNumber(header.sequence) : undefined;
    const held = this.options.ackWhen === 'flow' && !plan.twoPhase && plan.first !== 'NE';
    const message = this.record(envelope.bytes, envelope, connection);
    message.sequence = sequence;
    if (held || plan.second !== 'NE') message.expects = 'answer';
    if (!held) message.reply = this.replyTo(envelope, plan, { outcome: 'success', sequence });
    return { kind: 'data', envelope, plan, message, state: held ? 'held' : 'queued', numbered: plan.numbered };
  }

  private conclude(part: Data, acceptance: Acceptance, connection: Connection): Stored | Promise<Stored> {
    const { envelope, plan, message, state } = part;
    const { link } = this;
    const owedFor = acceptance.kind === 'stored' && plan.second !== 'NE' ? acceptance.id : undefined;
    this.secondReplies?.noteConnection(message.sender, connection, owedFor);
    if (acceptance.kind === 'not-in-sequence') return this.refuseNumber(part, acceptance.check, connection);
    const { id } = acceptance;
    if (acceptance.kind === 'duplicate') {
      this.duplicates.count();
      this.options.notAccepted({ id, bytes: envelope.bytes, envelope, remote: connection.remote, error: DUPLICATE });
      if (acceptance.held) return { fromFlow: this.fromFlow(id, envelope) };
      const fresh = this.replyTo(envelope, plan, { outcome: 'success', sequence: message.sequence });
      return { reply: fresh && (acceptance.reply ?? fresh) };
    }
    link.count('accepted');
    const { originId, refusals } = acceptance;
    link.store.offer(message, { id, state, originId, refusals, reading: envelope });
    // A response may be the application ACK for a message of ours, and is data for the flow all the same.
    const verdict = envelope.verdict();
    if (verdict?.stage === 'application')
      recordApplicationAck(link, envelope, verdict, this.ackChannel()).catch(() => undefined);
    return state === 'held' ? { fromFlow: this.fromFlow(id, envelope) } : { reply: message.reply };
  }

  private async fromFlow(id: number, envelope: Envelope): Promise<FrameResult> {
    const reply = await this.answers.awaitReply(id, envelope);
    const verdict = firstMessage(this.link.dialect, reply).verdict();
    if (!verdict || verdict.outcome === 'success') return { reply };
    const error = { code: 'NAK_SENT', text: `The flow answered with ${verdict.code}` };
    return { reply, nak: { error, canned: false } };
  }

  private ackChannel(): string | undefined {
    const { replyLinkId, id } = this.link.setup;
    if (replyLinkId) return channelId('out', replyLinkId);
    return this.options.isTwoWay?.() ? channelId('out', id) : undefined;
  }

  private async takeAck(envelope: Envelope, plan: Plan, connection: Connection): Promise<FrameResult> {
    const { link } = this;
    const verdict = envelope.verdict();
    if (verdict && (this.secondReplies?.confirmed(verdict) || this.own.takeAck(verdict))) return {};
    const match =
      verdict?.stage === 'application'
        ? await recordApplicationAck(link, envelope, verdict, this.ackChannel())
        : 'unknown';
    if (match === 'matched' || match === 'repeated') return { reply: confirmation(envelope) };
    // An accept ACK is never answered, and some senders confirm every reply, asked or not.
    if (link.settings.protocol === 'v3' || (hasTwoPhases(link.settings.ackMode) && verdict?.stage === 'accept'))
      return {};
    // The sender has stopped, or it would have taken this. Its peer would not expect a NAK.
    if (this.options.isTwoWay?.()) {
      link.warn({ code: 'STRAY_REPLY', text: `Ignored a reply from ${connection.remote}, as the link is not sending` });
      return {};
    }
    const text =
      match === 'ambiguous'
        ? "The acknowledgement fits messages of several links. Set this link's reply link"
        : 'An acknowledgement arrived, and no message that was sent is waiting for it';
    return this.refuse(envelope, plan, connection, { outcome: 'reject', error: { code: 'UNEXPECTED_ACK', text } });
  }

  private async takePoll(envelope: Envelope, plan: Plan, connection: Connection): Promise<FrameResult> {
    if (this.secondReplies && this.link.settings.ackMode === 'queued')
      return { reply: await this.secondReplies.poll(envelope) };
    const error = { code: 'UNEXPECTED_POLL', text: 'A poll arrived, but the link is not in queued mode' };
    return this.refuse(envelope, { ...plan, first: 'AL' }, connection, { outcome: 'reject', error });
  }

  private async refuseHeader(
    envelope: Envelope,
    plan: Plan,
    connection: Connection,
    why: { outcome: Outcome; error: Fault },
  ) {
    const stored = plan.numbered ? await this.link.store.run('readChannel', { channel: this.channel }) : undefined;
    return this.refuse(envelope, plan, connection, {
      ...why,
      sequence: stored && (stored.sequence > 0 ? stored.sequence : -1),
    });
  }

  private refuseNumber(
    { envelope, plan, message }: Data,
    check: SequenceCheck,
    connection: Connection,
  ): Promise<FrameResult> {
    const { settings } = this.link;
    const outcome = check.kind === 'control' ? 'success' : refusalOutcome(settings, plan);
    const request = { outcome, error: sequenceFault(check, message.sequence), sequence: check.reply };
    // A repeat after a lost ACK is the protocol at work, not an error to be looked into.
    return this.refuse(envelope, plan, connection, request, check.kind === 'control' || check.kind === 'duplicate');
  }

  private async refuse(
    envelope: Envelope,
    plan: Plan,
    connection: Connection,
    request: Omit<ReplyRequest, 'stage'> & { error: Fault },
    routine = false,
  ): Promise<FrameResult> {
    const { link } = this;
    const { error, outcome } = request;
    const reply = this.replyTo(envelope, plan, outcome === 'success' ? { ...request, error: undefined } : request);
    const message = { ...this.record(envelope.bytes, envelope, connection), reply };
    const id = await link.store.run('refuse', { message, failure: error, state: routine ? 'returned' : 'error' });
    if (outcome === 'success') return { reply, isHandshake: true };
    link.count(routine ? 'duplicates' : 'failed');
    if (!routine) link.warn(error);
    this.options.notAccepted({ id, bytes: envelope.bytes, envelope, remote: connection.remote, error });
    return { reply, nak: { error, canned: false } };
  }

  private storeFailed(envelope: Envelope, fault: Fault): FrameResult {
    const { settings } = this.link;
    const plan = planFor(settings, envelope);
    // The cause may name files and hosts, which are not the sender's business.
    const error = fault.code.startsWith('STORE_')
      ? { code: 'STORE_UNAVAILABLE', text: 'The message could not be stored' }
      : fault;
    return { reply: this.replyTo(envelope, plan, { outcome: refusalOutcome(settings, plan), error }) };
  }

  private replyTo(envelope: Envelope, plan: Plan, request: Omit<ReplyRequest, 'stage'>): Buffer | undefined {
    const { outcome, error, sequence } = request;
    if (isWanted(plan.first, outcome)) return envelope.reply({ stage: plan.stage, outcome, error, sequence });
    // v3 reports a failure in the application ACK when no accept ACK is wanted.
    const instead = this.link.settings.protocol === 'v3' && outcome !== 'success' && plan.second !== 'NE';
    return instead ? envelope.reply({ ...request, stage: 'application' }) : undefined;
  }

  private record(bytes: Buffer, envelope: Envelope | undefined, { remote }: Connection): NewMessage {
    const { orderBy } = this.options;
    const content = contentOf(bytes, this.link.settings.protocol, envelope);
    const lane = orderBy && envelope ? envelope.message.get(orderBy) : content.sender;
    const message = inChannel(content, this.channel, lane);
    message.remote = remote;
    return message;
  }
}
