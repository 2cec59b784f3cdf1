import type { NodeAPI } from 'node-red';
import { firstMessage, plainDialect } from '../../lib/store/content';
import type { Envelope } from '../../lib/protocol/dialect';
import { forSender, type Answer } from '../../lib/link/inbound/answers';
import { readSettings } from '../../lib/settings';
import { engineOf } from '../common/engine';
import { envelopeOf, protocolOf } from '../common/payloads';
import { onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { answerFor } from './answer';
import { settings } from './settings';

const TOO_LATE = { code: 'NAK_NOT_SENT', text: 'A NAK was not sent, as the sender had its answer already' };

/** For a message that did not come from a link, where the payload is all there is to go by. */
function replyWithoutLink(payload: unknown, answer: Answer): Envelope {
  if ('reply' in answer) return envelopeOf(answer.reply);
  const protocol = protocolOf(payload);
  const request = { ...answer, error: answer.error && forSender(answer.error), stage: 'only' } as const;
  try {
    const envelope = envelopeOf(payload);
    return firstMessage(plainDialect(protocol, envelope.message.charset), envelope.reply(request));
  } catch (error) {
    if (answer.outcome === 'success' || (typeof payload !== 'string' && !Buffer.isBuffer(payload))) throw error;
    const dialect = plainDialect(protocol);
    return firstMessage(dialect, dialect.cannedNak(Buffer.from(payload as string), request));
  }
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-ack', (node, config) => {
    const options = readSettings(settings, config);
    const show = throttledStatus(node);
    let warned = false;
    onInput(node, async (msg, send) => {
      const ticket = engine.tracker.ticketOf(msg);
      const received = ticket?.received;
      const answer = answerFor(msg, options, received?.envelope);
      const { reply, sent } = (await received?.answer(answer)) ?? {
        reply: replyWithoutLink(msg.payload, answer),
        sent: false,
      };
      const verdict = reply.verdict();
      const positive = (verdict?.outcome ?? 'success') === 'success';
      if (ticket && received && !sent && !positive) {
        // The sender believes that all is well, so someone here has to look at the message.
        ticket.fail({ kind: 'refused', failure: { ...TOO_LATE, detail: verdict?.reason || undefined } });
        if (!warned) node.warn(`${TOO_LATE.text}. Check when the mllp in node acknowledges`);
        warned = true;
      }
      msg.payload = reply.message;
      msg.hl7 = { ...msg.hl7, ack: { code: verdict?.code, stage: verdict?.stage, text: verdict?.reason, sent } };
      show({
        fill: positive ? 'green' : 'yellow',
        shape: sent ? 'dot' : 'ring',
        text: `${verdict?.code ?? 'reply'} ${sent ? 'sent' : 'built'}`,
      });
      send(msg);
    });
  });
};
