import type { Node } from 'node-red';
import { Endpoint, type EndpointSetup } from '../../lib/channel/endpoint';
import { Monitor } from '../../lib/channel/monitor';
import { channelId } from '../../lib/store/records';
import type { Engine } from './engine';
import { showStatus } from './link-status';
import { onClose, type Config } from './register';
import { reportEvents } from './report-events';

type Options = Pick<EndpointSetup, 'kind' | 'address' | 'limits' | 'perLane' | 'deliver'> & {
  /** Ends the node's own work, before the channel is given up. */
  stop?(): Promise<void>;
};

/** Starts the endpoint of a destination or file node, with its store, log and status, and closes it with the node. */
export function startEndpoint(engine: Engine, node: Node, config: Config, options: Options): Endpoint {
  const { store, release } = engine.store(config.store);
  const { id } = node;
  const name = node.name || options.address || `destination ${id}`;
  const channel = channelId(options.kind === 'file-in' ? 'file' : 'dest', id);
  const monitor = new Monitor(engine.trafficOf(id, store));
  reportEvents(engine, node, name, monitor);
  const endpoint = new Endpoint({ ...options, id, name, store, channel, monitor });
  engine.endpoints.set(id, endpoint);
  showStatus(node, monitor, () => endpoint.status());
  onClose(node, async () => {
    engine.endpoints.delete(id);
    endpoint.setPaused(true);
    if (options.stop) await options.stop();
    endpoint.close();
    await release();
  });
  return endpoint;
}
