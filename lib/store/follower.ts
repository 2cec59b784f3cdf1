import { setTimeout as sleep } from 'node:timers/promises';
import type { InputOf } from './operations';
import type { Store } from './store';

const INTERVAL_MS = 200;

/** Keeps a follower's channel filled from the journal or the error queue. Returns a function that stops it. */
export function startFollowing(store: Store, input: InputOf<'follow'>): () => void {
  const stopped = new AbortController();
  const follow = async (): Promise<void> => {
    // A shared store's revision rises with each heartbeat, so other instances' messages are seen too.
    for (let seen = -1; ; await sleep(INTERVAL_MS, undefined, { signal: stopped.signal })) {
      if (seen === store.revision) continue;
      seen = store.revision;
      while (!stopped.signal.aborted && (await store.runWithRetry('follow', input)));
    }
  };
  // It ends by being aborted, or with its store.
  follow().catch(() => undefined);
  return () => stopped.abort();
}
