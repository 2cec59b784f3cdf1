import type { NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { firstMessage, plainDialect } from '../../lib/link/content';
import { parseNumber, sequenceFault } from '../../lib/link/sequence';
import { readSettings } from '../../lib/settings';
import { channelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { envelopeOf, payloadOf, protocolOf } from '../common/payloads';
import { onClose, onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { settings } from './settings';

function numberIn(payload: unknown): number {
  const number = typeof payload === 'number' || typeof payload === 'string' ? parseNumber(String(payload)) : undefined;
  if (number === undefined)
    throw new Hl7Error('BAD_COMMAND', 'msg.payload must be a whole number from -1 to 2000000000');
  return number;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-sequence', (node, config) => {
    const { action, counter } = readSettings(settings, config);
    const inFlow = action === 'check' || action === 'stamp';
    const link = !inFlow && (config.link || !counter) ? engine.link(config.link) : undefined;
    const handle = link ? undefined : engine.store(config.store);
    const store = link?.setup.store ?? handle?.store;
    if (handle) onClose(node, handle.release);
    if (!store) return;
    const show = throttledStatus(node);

    onInput(node, async (msg, send) => {
      const channel = link?.channel ?? channelId('counter', counter || node.id);
      if (!inFlow) {
        if (action !== 'read')
          await store.run('setSequence', { channel, sequence: action === 'set' ? numberIn(msg.payload) : -1 });
        const { sequence } = await store.run('readChannel', { channel });
        msg.payload = sequence;
        msg.hl7 = { ...msg.hl7, sequence };
        show({ fill: 'green', shape: 'dot', text: `next ${sequence}` });
        return send(msg);
      }
      const envelope = envelopeOf(msg.payload);
      const key = engine.tracker.ticketOf(msg)?.nextKey(node, msg);
      if (action === 'stamp') {
        const sequence = await store.insist('takeNumber', { channel, key });
        const stamped = firstMessage(
          plainDialect(protocolOf(msg.payload), envelope.message.charset),
          envelope.stamp(sequence),
        );
        msg.payload = payloadOf(
          stamped,
          typeof msg.payload === 'string' ? 'text' : Buffer.isBuffer(msg.payload) ? 'buffer' : 'message',
        );
        msg.hl7 = { ...msg.hl7, sequence };
        show({ fill: 'green', shape: 'dot', text: `stamped ${sequence}` });
        return send(msg);
      }
      const sequence = parseNumber(envelope.header.sequence);
      const ruling = await store.insist('checkNumber', { channel, key, number: sequence });
      const good = ruling.kind === 'in-order' || ruling.kind === 'control';
      msg.hl7 = {
        ...msg.hl7,
        sequence,
        expectedSequence: ruling.reply,
        ...(!good && { error: sequenceFault(ruling, sequence) }),
      };
      show({ fill: good ? 'green' : 'yellow', shape: 'dot', text: good ? `next ${ruling.next}` : ruling.kind });
      // As on a link, a message numbered 0 or -1 is not data.
      if (ruling.kind === 'in-order') send(msg);
      else if (!good) send(ruling.kind === 'duplicate' ? [null, msg] : [null, null, msg]);
    });
  });
};
