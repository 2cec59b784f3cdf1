import type { ClockCheck, PruneInput } from './operations/retention';
import type { Store } from './store';

export interface Retention {
  /** 0 keeps finished messages for ever. */
  maxAgeMs: number;
  /** The same for the error queue. */
  maxErrorAgeMs?: number;
  /** 0 sets no limit. */
  maxBytes: number;
}

/** Removes what has passed its age, then the oldest until the store fits, in steps that other work can come between. */
export async function sweep(store: Store, limits: Retention, signal?: AbortSignal): Promise<void> {
  const clock = await store.run('checkClock', undefined);
  if (clock.jumpMs && (limits.maxAgeMs || limits.maxErrorAgeMs)) {
    store.emit('warning', { code: 'CLOCK_JUMPED', text: jumpText(clock) });
  }
  const { maxAgeMs = 0, maxErrorAgeMs = 0 } = clock.waitsUntil ? {} : limits;
  const start = { after: 0, asOf: clock.now };
  async function inSteps(name: 'prune' | 'pruneErrors', next: PruneInput | undefined): Promise<void> {
    while (next && !signal?.aborted) next = await store.run(name, next);
  }
  if (maxErrorAgeMs > 0) await inSteps('pruneErrors', { ...start, maxAgeMs: maxErrorAgeMs });
  // A goal, and not an amount to remove, since other instances may be sweeping too.
  const keepBytes = limits.maxBytes > 0 ? await inStoredBytes(store, limits.maxBytes) : undefined;
  await inSteps('prune', { ...start, maxAgeMs, keepBytes });
  while (!signal?.aborted && (await store.driver.compact()));
}

function jumpText({ jumpMs = 0, waitsUntil = 0 }: ClockCheck): string {
  const hours = Math.round(Math.abs(jumpMs) / 3_600_000);
  return (
    `The clock is ${hours < 48 ? `${hours} hours` : `${Math.round(hours / 24)} days`} ` +
    `${jumpMs > 0 ? 'past' : 'before'} the store's last use. In case it is wrong, nothing is removed by age ` +
    `until ${new Date(waitsUntil).toISOString()}`
  );
}

/** The store's own count is an estimate, which this scales by what the database measures. */
async function inStoredBytes(store: Store, bytes: number): Promise<number> {
  const { counted, used } = await store.size();
  return used > 0 ? Math.floor((counted * bytes) / used) : bytes;
}
