// A row in `messages` holds one patient ID. The others in PID-3 are indexed later and in bulk, so that they cost an
// arriving message nothing. A search reads the bodies of the messages that the index has yet to reach.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Store } from './store';

/** A search reads this many bodies in a moment, so a quiet store need not start its reading thread. */
const LEAST_BACKLOG = 1000;
const REST_PER_WORK = 3;
/** Retention waits for it. */
const LONGEST_ROUND_MS = 120_000;

/** A body in a damaged page is passed over, or the index would never get past it. */
async function nextStep(store: Store) {
  try {
    return await store.query('unindexedPatients', {});
  } catch {
    const passedOver = await store.query('unindexedPatients', { limit: 1, skipsBodies: true });
    return store.query('unindexedPatients', { limit: 1 }).catch(() => passedOver);
  }
}

/** Indexes what is in the store now, in steps that other work can come between. Several instances may do so at once. */
export async function indexPatients(store: Store, signal?: AbortSignal, leastBacklog = LEAST_BACKLOG): Promise<void> {
  if (signal?.aborted) return;
  const { through, lastId } = await store.run('patientIndexState', undefined);
  if (lastId - through < leastBacklog) return;
  const until = performance.now() + LONGEST_ROUND_MS;
  while (!signal?.aborted && performance.now() < until) {
    const started = performance.now();
    const found = await nextStep(store);
    if (!found) return;
    await store.run('indexPatients', found);
    if (found.through >= lastId) return;
    await sleep((performance.now() - started) * REST_PER_WORK);
  }
}
