import type { Node } from 'node-red';
import { enqueue } from '../../lib/store/enqueue';
import { inChannel } from '../../lib/store/records';
import type { Store } from '../../lib/store/store';
import type { FlowMessage } from './flow-message';
import { packPayload } from './payloads';
import { provenanceOf } from './properties';
import type { Ticket } from './tracking/ticket';

interface Target {
  store: Store;
  channel: string;
  /** Takes the place of the key that a stored source would give. */
  key?: string;
}

/** Queues any payload with the kept properties. Resolves to its id, or to nothing if it had been queued already. */
export function queuePayload(
  node: Node,
  msg: FlowMessage,
  ticket: Ticket | undefined,
  { store, channel, key }: Target,
) {
  const message = inChannel(packPayload(msg.payload, ticket?.delivery.message), channel);
  const from = provenanceOf(node, msg, ticket, store);
  return enqueue(store, message, key ? { ...from, keyFor: () => key } : from);
}
