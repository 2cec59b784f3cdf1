import { checksumOf } from './digest';
import type { NewMessage } from './records';
import type { Store } from './store';

/** Where a queued message comes from. */
export interface Provenance {
  node: string;
  properties?: string;
  /** The stored message that it was made from, if that is in the same store. */
  sourceId?: number;
  /** The key that keeps it from being queued twice, or false if it is known to be queued already. */
  keyFor?(message: NewMessage): string | Promise<string | false>;
}

/** Resolves to the new id, or to nothing if the message had been queued already. */
export async function enqueue(
  store: Store,
  message: NewMessage,
  from: Provenance,
  reading?: unknown,
): Promise<number | undefined> {
  message.node = from.node;
  message.properties = from.properties;
  message.checksum = checksumOf(message);
  message.sourceId = from.sourceId;
  const given = from.keyFor?.(message);
  const key = given instanceof Promise ? await given : given;
  if (key === false) return undefined;
  const id = await store.runWithRetry('enqueue', { message, key });
  if (id !== undefined) store.offer(message, { id, state: 'queued', reading });
  return id;
}
