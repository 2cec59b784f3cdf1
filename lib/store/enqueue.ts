import type { Identity } from './operations/outbound';
import type { Content, NewMessage } from './records';
import type { Store } from './store';

/** Where a queued message comes from. */
export interface Provenance {
  node: string;
  properties?: string;
  /** The stored message that it was made from, if that is in the same store. */
  sourceId?: number;
  /** Absent if the message has no stored source, and so is never made again. */
  identify?(content: Content): Identity;
}

/** Resolves to the new id, or to nothing if an earlier delivery of the source had queued it already. */
export async function enqueue(
  store: Store,
  message: NewMessage,
  from: Provenance,
  reading?: unknown,
): Promise<number | undefined> {
  message.node = from.node;
  message.properties = from.properties;
  message.sourceId = from.sourceId;
  const identity = from.identify?.(message);
  const id = await store.runWithRetry('enqueue', { message, key: identity?.key, repeat: identity?.repeat });
  if (id !== undefined) store.offer(message, { id, state: 'queued', reading });
  return id;
}
