import type { Node } from 'node-red';
import type { Store } from '../../lib/store/store';

/** Keeps a node's status in step with the number of messages in a channel. */
export function showQueueStatus(node: Node, store: Store, channel: string): void {
  let shown: string | undefined;
  const unwatch = store.depths.watch(channel, (depth) => {
    const text = store.failure ? 'store failed' : `${depth?.count ?? 0} waiting`;
    if (text !== shown) node.status({ fill: store.failure ? 'red' : 'green', shape: depth ? 'dot' : 'ring', text });
    shown = text;
  });
  node.on('close', unwatch);
}
