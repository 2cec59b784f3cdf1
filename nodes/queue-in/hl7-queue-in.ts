import type { NodeAPI } from 'node-red';
import { Monitor } from '../../lib/channel/monitor';
import { Hl7Error } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { Consumer, type Delivery } from '../../lib/store/consumer';
import { startFollowing } from '../../lib/store/follower';
import { channelId, splitChannelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import type { FlowMessage } from '../common/flow-message';
import { FlowSource } from '../common/flow-source';
import { unpackPayload, type OutputForm } from '../common/payloads';
import { showQueueStatus } from '../common/queue-status';
import { onClose, registerNode } from '../common/register';
import { reportEvents } from '../common/report-events';
import { storedFlowMessage } from '../common/stored-message';
import { settings } from './settings';

const DIRECTIONS: Record<string, string> = { dest: 'out', file: 'in' };

function flowMessage(delivery: Delivery, output: OutputForm): FlowMessage {
  const msg = storedFlowMessage(delivery, output);
  const { message } = delivery;
  const { original } = message;
  if (!original) return msg;
  const { kind } = splitChannelId(original.channel);
  const reply = original.reply && unpackPayload({ ...message, body: original.reply }).envelope?.message.toString();
  const where =
    kind === 'queue' ? { queue: original.name } : { link: original.name, direction: DIRECTIONS[kind] ?? kind };
  const { id, createdAt, failure } = original;
  msg.hl7 = { ...msg.hl7, ...where, id, storedAt: createdAt, remote: message.remote, reply, error: failure };
  if (failure?.findings) msg.hl7.findings = failure.findings;
  return msg;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-queue-in', (node, config) => {
    const options = readSettings(settings, config);
    const { source: from, queue, output, inFlight } = options;
    const only = from !== 'queue' && config.link ? engine.link(config.link).setup : undefined;
    const { store, release } = engine.store(config.store || only?.storeId);
    const channel = from === 'queue' ? channelId('queue', queue) : channelId('follow', `${from}:${node.id}`);
    if (store.leases.has(channel) || (only && only.store !== store)) {
      void release();
      if (only) throw new Hl7Error('BAD_SETTING', 'The link keeps its messages in another store');
      throw new Hl7Error('QUEUE_IN_USE', `Another queue in node takes from the queue "${queue}"`);
    }
    const name = from === 'queue' ? queue : node.name || from;
    store.runDeferred('register', { channel, name });

    const monitor = new Monitor();
    reportEvents(engine, node, name, monitor);
    const source = new FlowSource(node, engine.tracker, { name, store, channel, monitor, settings: options });
    const consumer = new Consumer(store, channel, {
      perLane: inFlight,
      deliver: (delivery) => source.send(delivery, () => flowMessage(delivery, output)),
    });
    const stopFollowing =
      from === 'queue' ? undefined : startFollowing(store, { channel, source: from, only: only?.id });
    source.start(consumer);
    showQueueStatus(node, store, channel);
    onClose(node, () => {
      stopFollowing?.();
      consumer.stop();
      return release();
    });
  });
};
