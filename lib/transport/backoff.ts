import { setTimeout as sleep } from 'node:timers/promises';
import type { TransportSettings } from './settings';

/** Ends early, and quietly, on abort. */
export async function pause(delayMs: number, signal: AbortSignal): Promise<void> {
  if (delayMs > 0) await sleep(delayMs, undefined, { signal }).catch(() => undefined);
}

/** The wait after `failures` failures in a row. */
export function backoff(
  { retryDelay, maxRetryDelay }: Pick<TransportSettings, 'retryDelay' | 'maxRetryDelay'>,
  failures: number,
): number {
  return Math.min(retryDelay * 2 ** Math.min(failures - 1, 30), Math.max(retryDelay, maxRetryDelay));
}
