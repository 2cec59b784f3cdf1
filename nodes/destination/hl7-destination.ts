import type { NodeAPI } from 'node-red';
import { readSettings } from '../../lib/settings';
import { startEndpoint } from '../common/endpoints';
import { engineOf } from '../common/engine';
import { FlowSource } from '../common/flow-source';
import { queuePayload } from '../common/queue-payload';
import { onInput, registerNode } from '../common/register';
import { storedFlowMessage } from '../common/stored-message';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-destination', (node, config) => {
    const options = readSettings(settings, config);
    const endpoint = startEndpoint(engine, node, config, {
      kind: 'destination',
      limits: options,
      perLane: 1,
      deliver: (delivery) => source.send(delivery, () => storedFlowMessage(delivery, options.output)),
    });
    const source: FlowSource = new FlowSource(node, engine.tracker, {
      ...endpoint.setup,
      settings: options,
      isDestination: true,
    });
    source.start(endpoint);
    onInput(node, async (msg) => void (await queuePayload(node, msg, engine.tracker.ticketOf(msg), endpoint.setup)));
  });
};
