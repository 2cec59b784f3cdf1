import type { Node } from 'node-red';
import { Monitor } from '../../../lib/channel/monitor';
import type { Output } from '../../../lib/console/dry-run/shapes';
import { Hl7Error } from '../../../lib/errors';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Dialect, Envelope } from '../../../lib/protocol/dialect';
import { readSettings } from '../../../lib/settings';
import type { Delivery } from '../../../lib/store/consumer';
import { contentOf, firstMessage, plainDialect } from '../../../lib/store/content';
import type { StoredMessage } from '../../../lib/store/records';
import { flowSettings } from '../../common/delivery-settings';
import { protocolOf } from '../../common/payloads';
import type { Config } from '../../common/register';
import { storedFlowMessage } from '../../common/stored-message';
import { labelOf } from '../../common/tracking/node-traits';
import type { FlowResult, Source, Ticket } from '../../common/tracking/ticket';
import type { Tracker } from '../../common/tracking/tracker';
import type { Sample } from '../job';

/** How a link or folder reads what arrives. */
export interface Intake {
  name: string;
  dialect?: Dialect;
}

interface Listener {
  ended(result: FlowResult): void;
  /** The flow has answered a query. */
  responded(output: Output): void;
}

const BARE_ACK = /^(ACK|MCCI_)/;
const NAK_SENT = { code: 'NAK_SENT', text: 'The flow answered with a NAK' };

/** A node from which messages enter the flow. The tracker follows them as ever, but there is no store behind it. */
export class Entry {
  private readonly source: Source;
  private readonly output;
  private readonly endings = new Map<Delivery, (result: FlowResult) => void>();

  constructor(
    readonly node: Node,
    private readonly config: Config,
    private readonly tracker: Tracker,
    readonly channel = '',
    private readonly intake?: Intake,
  ) {
    const settings = readSettings(flowSettings, config);
    this.output = settings.output;
    this.source = {
      node,
      name: intake?.name ?? node.id,
      store: undefined as never,
      channel,
      monitor: new Monitor(),
      settings,
      isDestination: node.type === 'hl7-destination',
      conclude: (delivery, result) => {
        this.endings.get(delivery)?.(result);
        this.endings.delete(delivery);
      },
      held: () => undefined,
      setPaused: () => undefined,
    };
    tracker.join(this.source);
  }

  /** The messages in a sample, as they would be stored. Throws what the link would refuse it for. */
  read(sample: Sample): Sample[] {
    const { body, format, charset } = sample;
    if (format && !this.intake) return [sample];
    const protocol = protocolOf(body);
    const { messages } = (this.intake?.dialect ?? plainDialect(protocol, charset)).read(body);
    if (messages.length === 0) throw new Hl7Error('EMPTY_BATCH', 'The batch holds no message');
    return messages.map((envelope) => {
      const refusal = envelope.check('in')?.error;
      if (refusal) throw new Hl7Error(refusal.code, refusal.text);
      return { ...sample, ...contentOf(envelope.bytes, protocol, envelope) };
    });
  }

  send(sample: Sample, listener: Listener): Ticket {
    const message = { ...sample, channel: this.channel, lane: '' } as Sample & StoredMessage;
    const { id, remote, digest = '' } = sample;
    const key = `${id}-${digest.slice(0, 12)}`;
    const delivery = { message, id, firstId: id, key, redelivered: false, requeue() {} } as unknown as Delivery;
    const msg = storedFlowMessage(delivery, this.output);
    if (this.intake) msg.hl7 = { ...msg.hl7, link: this.intake.name, remote };
    const dialect = this.node.type === 'hl7-mllp-in' ? this.intake?.dialect : undefined;
    const received = dialect && this.received(dialect, firstMessage(dialect, message.body), () => ticket, listener);
    this.endings.set(delivery, listener.ended);
    this.tracker.follow(msg, this.source, delivery, received);
    const ticket = this.tracker.ticketOf(msg) as Ticket;
    return ticket;
  }

  /** For ack nodes: the reply is built, and goes nowhere. */
  private received(dialect: Dialect, envelope: Envelope, ticket: () => Ticket, listener: Listener): Received {
    let owesAnswer = this.config.ackWhen === 'flow';
    const answer: Received['answer'] = async (given) => {
      const stage = 'only';
      const bytes = 'reply' in given ? envelope.adopt(given.reply, { stage }) : envelope.reply({ ...given, stage });
      const [reply, sent] = [firstMessage(dialect, bytes), owesAnswer];
      owesAnswer = false;
      if (sent && (reply.verdict()?.outcome ?? 'success') !== 'success') {
        ticket().fail({ kind: 'refused', failure: ('error' in given && given.error) || NAK_SENT });
      }
      // A bare ACK has a new time and ID in every run.
      const node = ticket().latest?.node;
      if (node && 'reply' in given && !BARE_ACK.test(reply.header.type))
        listener.responded({ node: node.id, name: labelOf(node), text: reply.message.toString() });
      return { reply, sent };
    };
    return { envelope, answer } as Received;
  }
}
