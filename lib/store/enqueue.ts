import type { NewMessage } from './records';
import type { Store } from './store';

/** Where a queued message comes from. */
export interface Provenance {
  node: string;
  properties?: string;
  /** The stored message that it was made from, if that is in the same store. */
  sourceId?: number;
  /** The same whenever a redelivery makes this message again. */
  key?: string;
}

/** Resolves to the new id, or to nothing if an earlier delivery of the source had queued it already. */
export async function enqueue(
  store: Store,
  content: NewMessage,
  { key, ...from }: Provenance,
): Promise<number | undefined> {
  const message = { ...content, ...from };
  const id = await store.insist('enqueue', { message, key });
  if (id !== undefined) store.offer({ ...message, id, state: 'queued', createdAt: Date.now() });
  return id;
}
