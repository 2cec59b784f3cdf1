import type { Depth } from './queries/depths';

const INTERVAL_MS = 1000;
/** Counting a large backlog takes a while, so the pause grows with it. */
const PAUSE_PER_QUERY_MS = 50;

type Watcher = (depth: Depth | undefined) => void;

/** What the counting needs of a store. */
interface Counted {
  readonly revision: number;
  query(name: 'depths'): Promise<Depth[]>;
}

/** Keeps count of what waits in each channel, with one query for all who ask. */
export class Depths {
  private readonly watchers = new Map<Watcher, string>();
  private depths = new Map<string, Depth>();
  private revision = -1;
  private timer?: NodeJS.Timeout;

  constructor(private readonly store: Counted) {}

  /** The watcher is called about once a second, with nothing if the channel is empty. Returns a function that stops it. */
  watch(channel: string, watcher: Watcher): () => void {
    this.watchers.set(watcher, channel);
    if (!this.timer) this.schedule(INTERVAL_MS);
    return () => void this.watchers.delete(watcher);
  }

  close(): void {
    this.watchers.clear();
    clearTimeout(this.timer);
  }

  private schedule(delayMs: number): void {
    this.timer = setTimeout(() => void this.poll(), delayMs).unref();
  }

  private async poll(): Promise<void> {
    const started = performance.now();
    const { revision } = this.store;
    const opening = this.revision < 0;
    if (revision !== this.revision && this.watchers.size > 0) {
      try {
        this.depths = new Map((await this.store.query('depths')).map((depth) => [depth.channel, depth]));
        this.revision = revision;
      } catch {
        // The last figures stand until the store is back.
      }
    }
    for (const [watcher, channel] of this.watchers) watcher(this.depths.get(channel));
    const pause = opening ? 0 : Math.min((performance.now() - started) * PAUSE_PER_QUERY_MS, 10 * INTERVAL_MS);
    if (this.watchers.size > 0) this.schedule(Math.max(INTERVAL_MS, pause));
    else this.timer = undefined;
  }
}
