import type { NodeAPI } from 'node-red';
import { readSettings } from '../../lib/settings';
import { channelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { onClose, onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { actions } from './actions';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-sequence', (node, config) => {
    const { action, counter } = readSettings(settings, config);
    const inFlow = action === 'check' || action === 'stamp';
    const link = !inFlow && (config.link || !counter) ? engine.link(config.link) : undefined;
    const { store, release } = link ? { store: link.setup.store } : engine.store(config.store);
    if (release) onClose(node, release);
    const show = throttledStatus(node);

    onInput(node, async (msg, send) => {
      const { status, output } = await actions[action](msg, {
        store,
        channel: link?.inUse.at(-1)?.channel ?? channelId('counter', counter || node.id),
        nextKey: () => engine.tracker.ticketOf(msg)?.nextKey(node, msg),
      });
      show({ ...status, shape: 'dot' });
      if (output !== undefined) send([...Array<null>(output).fill(null), msg]);
    });
  });
};
