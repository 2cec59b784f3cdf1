import { faultOf } from '../../errors';
import { IdTable } from '../../id-table';
import { Consumer, type Delivery } from '../../store/consumer';
import type { Failure } from '../../store/records';
import { firstMessage } from '../../store/content';
import type { LinkContext } from '../context';
import type { Envelope } from '../../protocol/dialect';
import { planFor } from '../plan';
import type { Answer, Answers } from './answers';

/** The first reply may carry a sequence number that a later copy of it lacks. */
function isSameReply(one: Envelope, other: Envelope): boolean {
  const withoutMsa = ({ bytes }: Envelope) => bytes.toString('latin1').replace(/\rMSA[^\r]*/, '');
  return withoutMsa(one) === withoutMsa(other);
}

/** An accepted message on its way through the flow. */
export class Received {
  /** Set if a request that the flow made for this message failed. The sender then gets a NAK by default. */
  requestFailure?: Failure;
  private owesAnswer: boolean;
  /** The replies that the flow has given to the sender. */
  private given?: { replies: Buffer[]; firstSent: Promise<boolean> };

  constructor(
    readonly delivery: Delivery,
    readonly envelope: Envelope,
    private readonly link: LinkContext,
    private readonly answers: Answers,
  ) {
    this.owesAnswer = delivery.message.expects === 'answer';
  }

  get id(): number {
    return this.delivery.id;
  }

  /** Answers the sender if it is still waiting, or sends a further response after the flow's first. Either way the result has the reply. */
  async answer(answer: Answer): Promise<{ reply: Envelope; sent: boolean }> {
    const { envelope, link } = this;
    const read = (bytes: Buffer) => firstMessage(link.dialect, bytes);
    if (this.owesAnswer) {
      const { reply, sent } = this.answers.give(this.delivery.message, envelope, answer);
      this.owesAnswer = false;
      this.given = { replies: [reply], firstSent: sent };
      return { reply: read(reply), sent: await sent };
    }
    const plan = planFor(link.settings, envelope);
    const stage = plan.twoPhase ? 'application' : plan.stage;
    const reply = 'reply' in answer ? envelope.adopt(answer.reply, { stage }) : envelope.reply({ ...answer, stage });
    const built = read(reply);
    const follows =
      'reply' in answer && answer.mayFollow && built.header.kind === 'data' && link.settings.protocol === 'v2';
    if (!follows || !this.given || this.given.replies.some((earlier) => isSameReply(read(earlier), built)))
      return { reply: built, sent: false };
    this.given.replies.push(reply);
    return {
      reply: built,
      sent: (await this.given.firstSent) && (await this.answers.giveAnother(this.delivery.message, reply)),
    };
  }

  answerByDefault(failure: Failure | undefined): void {
    if (!this.owesAnswer) return;
    this.owesAnswer = false;
    const error = failure ?? this.requestFailure;
    // A peer that could not be reached is no fault of the message.
    const isUnreachable = error?.code === this.requestFailure?.code && error?.code !== 'NAK_RECEIVED';
    const outcome = !error ? 'success' : isUnreachable ? 'reject' : 'error';
    this.answers.give(this.delivery.message, this.envelope, { outcome, error, findings: error?.findings });
  }

  interrupt(): void {
    const { message } = this.delivery;
    if (this.owesAnswer && message.state === 'held') this.answers.interrupt(message, this.envelope);
    this.owesAnswer = false;
  }
}

export interface InboxOptions {
  perLane: number;
  deliver(received: Received): void;
}

/** Feeds a link's stored messages to the flow, and sees that each sender who waits for the flow is answered. */
export function openInbox(link: LinkContext, channel: string, answers: Answers, options: InboxOptions): Consumer {
  /** Those whose sender is owed an answer. */
  const owed = new IdTable<Received>();
  return new Consumer(link.store, channel, {
    perLane: options.perLane,
    deliver(delivery) {
      try {
        const { id, body, reading, expects, state } = delivery.message;
        const envelope = (reading as Envelope | undefined) ?? firstMessage(link.dialect, body);
        const one = new Received(delivery, envelope, link, answers);
        if (expects === 'answer') owed.add(one);
        // The time for a second reply counts from here, so that a backlog alone fails no message.
        if (expects === 'answer' && state !== 'held') answers.expect(id);
        options.deliver(one);
      } catch (error) {
        // The link's protocol or character set may have changed since the message was stored.
        const fault = faultOf(error);
        link.warn(fault);
        delivery.finish(fault);
      }
    },
    finishing: ({ id }, failure) => owed.take(id)?.answerByDefault(failure),
    interrupted: ({ id }) => owed.take(id)?.interrupt(),
  });
}
