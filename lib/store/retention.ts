import type { PruneInput } from './operations/retention';
import type { Store } from './store';

export interface Retention {
  /** 0 keeps finished messages for ever. */
  maxAgeMs: number;
  /** 0 sets no limit. */
  maxBytes: number;
}

/** Removes what has passed its age, then the oldest until the store fits, in steps that other work can come between. */
export async function sweep(store: Store, { maxAgeMs, maxBytes }: Retention, signal?: AbortSignal): Promise<void> {
  // A goal, and not an amount to remove, since other instances may be sweeping too.
  const keepBytes = maxBytes > 0 ? await inStoredBytes(store, maxBytes) : undefined;
  let next: PruneInput | undefined = { after: 0, maxAgeMs, keepBytes };
  while (next && !signal?.aborted) next = await store.run('prune', next);
  while (!signal?.aborted && (await store.driver.compact()));
}

/** The store's own count is an estimate, which this scales by what the database measures. */
async function inStoredBytes(store: Store, bytes: number): Promise<number> {
  const { counted, used } = await store.size();
  return used > 0 ? Math.floor((counted * bytes) / used) : bytes;
}
