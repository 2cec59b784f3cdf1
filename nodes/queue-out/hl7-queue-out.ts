import type { NodeAPI } from 'node-red';
import { readSettings } from '../../lib/settings';
import { enqueue } from '../../lib/store/enqueue';
import { channelId, inChannel } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { packPayload } from '../common/payloads';
import { provenanceOf } from '../common/properties';
import { showQueueStatus } from '../common/queue-status';
import { onClose, onInput, registerNode } from '../common/register';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-queue-out', (node, config) => {
    const { queue } = readSettings(settings, config);
    const { store, release } = engine.store(config.store);
    const channel = channelId('queue', queue);
    store.runDeferred('register', { channel, name: queue });
    onInput(node, async (msg) => {
      const ticket = engine.tracker.ticketOf(msg);
      const message = inChannel(packPayload(msg.payload, ticket?.delivery.message), channel);
      await enqueue(store, message, provenanceOf(node, msg, ticket, store));
    });
    showQueueStatus(node, store, channel);
    onClose(node, release);
  });
};
