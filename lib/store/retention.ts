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
  const excessBytes = maxBytes > 0 ? (await store.driver.usedBytes()) - maxBytes : 0;
  let next: PruneInput | undefined = { after: 0, maxAgeMs, excessBytes };
  while (next && !signal?.aborted) next = await store.run('prune', next);
  while (!signal?.aborted && (await store.driver.compact()));
}
