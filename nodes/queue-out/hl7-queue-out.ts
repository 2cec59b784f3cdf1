import { hash } from 'node:crypto';
import type { NodeAPI } from 'node-red';
import { readSettings } from '../../lib/settings';
import { channelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { queuePayload } from '../common/queue-payload';
import { showQueueStatus } from '../common/queue-status';
import { onClose, onInput, registerNode } from '../common/register';
import { valueAt } from '../common/values';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-queue-out', (node, config) => {
    const { queue, duplicateKey } = readSettings(settings, config);
    const { store, release } = engine.store(config.store);
    const channel = channelId('queue', queue);
    store.runDeferred('register', { channel, name: queue });
    onInput(node, async (msg, send) => {
      const value = duplicateKey && valueAt(RED, msg, duplicateKey);
      const key = value && `key/${hash('sha256', JSON.stringify([channel, value]), 'base64url')}`;
      const id = await queuePayload(node, msg, engine.tracker.ticketOf(msg), { store, channel, key });
      msg.hl7 = { ...msg.hl7, duplicate: id === undefined };
      send(msg);
    });
    showQueueStatus(node, store, channel);
    onClose(node, release);
  });
};
