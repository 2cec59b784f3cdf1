import type { NodeAPI } from 'node-red';
import { faultOf, Hl7Error } from '../../lib/errors';
import { Alerts } from '../../lib/channel/alerts';
import { readSettings } from '../../lib/settings';
import { Consumer, type Delivery } from '../../lib/store/consumer';
import { startFollowing } from '../../lib/store/follower';
import { channelId, splitChannelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { describe, type FlowMessage } from '../common/flow-message';
import { payloadOf, unpackPayload, type OutputForm } from '../common/payloads';
import { unpackProperties } from '../common/properties';
import { showQueueStatus } from '../common/queue-status';
import { onClose, registerNode } from '../common/register';
import { settings } from './settings';

function flowMessage({ message, redelivered }: Delivery, output: OutputForm): FlowMessage {
  const kept = unpackProperties(message.properties);
  const { payload, envelope } = unpackPayload(message);
  const msg: FlowMessage = { ...kept, payload, hl7: { ...kept.hl7, id: message.id, redelivered } };
  if (envelope) describe(msg, envelope.header);
  if (envelope && payload === envelope.message) msg.payload = payloadOf(envelope, output);
  msg.topic = kept.topic ?? msg.topic;

  const { original } = message;
  if (!original) return msg;
  const { kind } = splitChannelId(original.channel);
  const reply = original.reply && unpackPayload({ ...message, body: original.reply }).envelope?.message.toString();
  const where = kind === 'queue' ? { queue: original.name } : { link: original.name, direction: kind };
  const { id, createdAt, failure } = original;
  msg.hl7 = { ...msg.hl7, ...where, id, storedAt: createdAt, remote: message.remote, reply, error: failure };
  return msg;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-queue-in', (node, config) => {
    const { source: from, queue, output, inFlight, holdAlert } = readSettings(settings, config);
    const only = from !== 'queue' && config.link ? engine.link(config.link).setup : undefined;
    const { store, release } = engine.store(config.store || only?.storeId);
    const channel = from === 'queue' ? channelId('queue', queue) : channelId('follow', `${from}:${node.id}`);
    if (store.leases.has(channel) || (only && only.store !== store)) {
      void release();
      if (only) throw new Hl7Error('BAD_SETTING', 'The link keeps its messages in another store');
      throw new Hl7Error('QUEUE_IN_USE', `Another queue in node takes from the queue "${queue}"`);
    }
    store.runDeferred('register', { channel, name: from === 'queue' ? queue : node.name || from });

    const alerts = new Alerts(({ code, text, recovered }) => node[recovered ? 'log' : 'warn'](`${code}: ${text}`));
    const source = { node, store, holdAlertMs: holdAlert, held: (text?: string) => alerts.set('MESSAGE_HELD', text) };
    const consumer = new Consumer(store, channel, {
      perLane: inFlight,
      deliver(delivery) {
        try {
          const msg = flowMessage(delivery, output);
          engine.tracker.follow(msg, source, delivery, undefined, () => node.send(msg));
        } catch (error) {
          delivery.finish(faultOf(error));
        }
      },
    });
    const stopFollowing =
      from === 'queue' ? undefined : startFollowing(store, { channel, source: from, only: only?.id });
    const leave = engine.tracker.join(source, (paused) => consumer.setPaused(paused));
    showQueueStatus(node, store, channel);
    onClose(node, () => {
      leave();
      stopFollowing?.();
      consumer.stop();
      return release();
    });
  });
};
