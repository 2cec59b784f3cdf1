import { join, resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import type { Driver } from '../../lib/store/driver';
import { sweep, type Retention } from '../../lib/store/retention';
import { SqliteDriver } from '../../lib/store/sqlite/driver';
import { Store } from '../../lib/store/store';
import type { StoreSettings } from '../store/settings';

const SWEEP_INTERVAL_MS = 60_000;
const FIRST_SWEEP_MS = 2000;
const DAY_MS = 24 * 3_600_000;

/** A user's share of an open store. */
export interface StoreHandle {
  store: Store;
  release(): Promise<void>;
}

export interface StoreOptions extends StoreSettings {
  /** The `hl7-store` node's id; absent for the default store. */
  id?: string;
  name?: string;
  password?: string;
}

export interface OpenStore {
  store: Store;
  /** Where it is, without secrets. */
  location: string;
  users: Set<{ options: StoreOptions }>;
  stopSweeping(): void;
}

/** The stores that are open. Nodes that name the same database share one, which closes when the last of them goes. */
export class Stores {
  readonly open = new Map<string, OpenStore>();

  constructor(private readonly RED: NodeAPI) {}

  acquire(options: StoreOptions): StoreHandle {
    const location = this.locationOf(options);
    const entry = this.open.get(location) ?? this.start(location, new SqliteDriver(location));
    const user = { options };
    entry.users.add(user);
    const release = async (): Promise<void> => {
      if (!entry.users.delete(user) || entry.users.size > 0) return;
      this.open.delete(location);
      entry.stopSweeping();
      await entry.store.close();
    };
    return { store: entry.store, release };
  }

  private locationOf({ path }: StoreOptions): string {
    return resolve(this.RED.settings.userDir ?? '.', path || join('hl7', 'store.sqlite'));
  }

  private start(location: string, driver: Driver): OpenStore {
    const store = new Store(driver);
    const { log } = this.RED;
    store.on('failed', (error) => log.error(`[hl7-store] STORE_FAILED: ${error.message} (${location})`));
    store.on('recovered', () => log.info(`[hl7-store] STORE_BACK: The store can write again (${location})`));
    const stopped = new AbortController();
    const sweepAfter = (delayMs: number) =>
      setTimeout(async () => {
        // The store reports its own failures, and the next sweep makes up for this one.
        await sweep(store, retentionOf(entry), stopped.signal).catch(() => undefined);
        if (!stopped.signal.aborted) timer = sweepAfter(SWEEP_INTERVAL_MS);
      }, delayMs).unref();
    let timer: NodeJS.Timeout = sweepAfter(FIRST_SWEEP_MS);
    const stopSweeping = (): void => {
      stopped.abort();
      clearTimeout(timer);
    };
    const entry: OpenStore = { store, location, users: new Set(), stopSweeping };
    this.open.set(location, entry);
    return entry;
  }
}

/** A store node's settings count before the defaults of links that have none. Between store nodes, the one that keeps more wins. */
function retentionOf({ users }: OpenStore): Retention {
  const all = [...users].map(({ options }) => options);
  const deciding = all.some(({ id }) => id) ? all.filter(({ id }) => id) : all;
  const mostGenerous = (limits: number[]) => (limits.includes(0) ? 0 : Math.max(0, ...limits));
  return {
    maxAgeMs: mostGenerous(deciding.map(({ retentionDays }) => retentionDays)) * DAY_MS,
    maxBytes: mostGenerous(deciding.map(({ maxMegabytes }) => maxMegabytes)) * 2 ** 20,
  };
}
