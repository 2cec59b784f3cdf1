import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import type { Driver } from '../../lib/store/driver';
import { indexPatients } from '../../lib/store/patient-index';
import { PostgresDriver } from '../../lib/store/postgres/driver';
import { sweep, type Retention } from '../../lib/store/retention';
import { SqliteDriver } from '../../lib/store/sqlite/driver';
import { realPathOf } from '../../lib/store/sqlite/real-path';
import { Store } from '../../lib/store/store';
import type { TlsOptions } from '../../lib/transport/tls';
import type { StoreSettings } from '../store/settings';

/** Below the Node-RED user directory. */
export const DEFAULT_FILE = join('hl7', 'store.sqlite');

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
  tls?: TlsOptions;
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
  private readonly closing = new Map<string, Promise<void>>();

  constructor(private readonly RED: NodeAPI) {}

  acquire(options: StoreOptions): StoreHandle {
    const { key, location, driver } = this.locate(options);
    const entry = this.open.get(key) ?? this.start(location, driver());
    this.open.set(key, entry);
    const user = { options };
    entry.users.add(user);
    entry.store.leases.spreads = [...entry.users].every((one) => one.options.spread);
    const release = async (): Promise<void> => {
      if (!entry.users.delete(user) || entry.users.size > 0) return;
      this.open.delete(key);
      entry.stopSweeping();
      const closed = entry.store.close();
      this.closing.set(location, closed);
      await closed;
    };
    return { store: entry.store, release };
  }

  private locate(options: StoreOptions): { key: string; location: string; driver(): Driver } {
    if (options.kind === 'sqlite') {
      const path = realPathOf(resolve(this.RED.settings.userDir ?? '.', options.path || DEFAULT_FILE));
      return { key: path, location: path, driver: () => new SqliteDriver(path) };
    }
    const { host, port, database, user, password, schema, tls } = options;
    const place = { host, port, database, user, password, schema, tls };
    // A node with another password or TLS configuration must not get connections that were made with the old one.
    const key = createHash('sha256').update(JSON.stringify(place)).digest('hex');
    return {
      key,
      location: `postgres://${host}:${port}/${database}, schema ${schema}`,
      driver: () => new PostgresDriver(place),
    };
  }

  private start(location: string, driver: Driver): OpenStore {
    const store = new Store(driver, this.closing.get(location));
    const { log } = this.RED;
    store.on('failed', (error) => log.error(`[hl7-store] STORE_FAILED: ${error.message} (${location})`));
    store.on('recovered', () => log.info(`[hl7-store] STORE_BACK: The store can write again (${location})`));
    store.on('damaged', ({ code, text }) => log.error(`[hl7-store] ${code}: ${text} (${location})`));
    store.on('warning', ({ code, text }) => log.warn(`[hl7-store] ${code}: ${text} (${location})`));
    const stopped = new AbortController();
    const sweepAfter = (delayMs: number) =>
      setTimeout(async () => {
        // The store reports its own failures, and the next sweep makes up for this one.
        await sweep(store, retentionOf(entry), stopped.signal).catch(() => undefined);
        await indexPatients(store, stopped.signal).catch(() => undefined);
        if (!stopped.signal.aborted) timer = sweepAfter(SWEEP_INTERVAL_MS);
      }, delayMs).unref();
    let timer: NodeJS.Timeout = sweepAfter(FIRST_SWEEP_MS);
    const stopSweeping = (): void => {
      stopped.abort();
      clearTimeout(timer);
    };
    const entry: OpenStore = { store, location, users: new Set(), stopSweeping };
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
    maxErrorAgeMs: mostGenerous(deciding.map(({ errorRetentionDays }) => errorRetentionDays)) * DAY_MS,
    maxBytes: mostGenerous(deciding.map(({ maxMegabytes }) => maxMegabytes)) * 2 ** 20,
  };
}
