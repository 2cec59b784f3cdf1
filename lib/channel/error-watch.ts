import type { ErrorCursor } from '../store/queries/new-errors';
import type { Store } from '../store/store';
import type { Alert } from './alerts';

const QUIET_MS = 60_000;

/** Makes one alert of the messages that enter error queues: at once, and then at most once a minute. */
export class ErrorWatch {
  private readonly since = Date.now();
  /** By location, since a deploy may open the same store anew. */
  private readonly cursors = new Map<string, ErrorCursor>();
  private readonly revisions = new WeakMap<Store, number>();
  private readonly counts = new Map<string, number>();
  private quietUntil = 0;

  /** Resolves to the alert, if one is due. */
  async check(
    stores: { location: string; store: Store }[],
  ): Promise<(Alert & { count: number; names: string[] }) | undefined> {
    // A store that is away reports that itself, and is asked again next time.
    for (const { location, store } of stores) await this.count(location, store).catch(() => undefined);
    if (this.counts.size === 0 || performance.now() < this.quietUntil) return undefined;
    this.quietUntil = performance.now() + QUIET_MS;
    const counts = [...this.counts];
    this.counts.clear();
    const count = counts.reduce((sum, [, one]) => sum + one, 0);
    const where = counts.map(([name, one]) => `${one} of "${name}"`).join(', ');
    const names = counts.map(([name]) => name);
    return { code: 'NEW_ERRORS', text: `Messages went to the error queue: ${where}`, recovered: false, count, names };
  }

  private async count(location: string, store: Store): Promise<void> {
    const { revision } = store;
    if (this.revisions.get(store) === revision) return;
    const { channels, next } = await store.query('newErrors', this.cursors.get(location) ?? { since: this.since });
    this.cursors.set(location, next);
    this.revisions.set(store, revision);
    for (const { name, count } of channels) this.counts.set(name, (this.counts.get(name) ?? 0) + count);
  }
}
