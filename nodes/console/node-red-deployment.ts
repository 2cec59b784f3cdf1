import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { NodeAPI } from 'node-red';
import type { Endpoint } from '../../lib/channel/endpoint';
import type { Traffic } from '../../lib/channel/monitor';
import { Rates, SAMPLE_MS } from '../../lib/console/rates';
import { localReports } from '../../lib/console/reports';
import {
  DEFAULT_STORE,
  type DeployedLink,
  type DeployedTable,
  type NamedStore,
  type Deployment,
} from '../../lib/console/deployment';
import { ownSecret } from '../../lib/deidentify/secret';
import { faultOf } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { engineOf, type Engine } from '../common/engine';
import { DEFAULT_FILE, type OpenStore, type StoreHandle } from '../common/stores';
import { settings as storeSettings } from '../store/settings';
import { tableNodes } from '../table/tables';

/** A store that only the console has open removes nothing: the node that set its retention may just be disabled. */
const WITHOUT_RETENTION = readSettings(storeSettings, { retentionDays: 0 });
const KEEP_OPEN_MS = 10 * 60_000;

/** The links and stores of this Node-RED. */
export class NodeRedDeployment implements Deployment {
  private readonly engine: Engine;
  private readonly defaultFile: string;
  private readonly rates = new Rates();
  private keptOpen?: { handle: StoreHandle; timer: NodeJS.Timeout };

  constructor(RED: NodeAPI) {
    this.engine = engineOf(RED);
    this.defaultFile = resolve(RED.settings.userDir ?? '.', DEFAULT_FILE);
    RED.events.on('flows:started', () => this.started());
    setInterval(() => this.engine.traffic.forEach(({ traffic }) => this.rates.sample(traffic)), SAMPLE_MS).unref();
  }

  endpoints(): Endpoint[] {
    return [...this.engine.endpoints.values()];
  }

  links(): DeployedLink[] {
    return [...this.engine.links.values()].map(({ id, name, link, failure }) => {
      return { id, name: link?.setup.name ?? (name || id), link, failure: failure && faultOf(failure) };
    });
  }

  stores(): NamedStore[] {
    this.keepDefaultOpen();
    const standard = this.openDefault();
    return [...this.engine.stores.open.values()].map(({ store, location, users }) => {
      const nodes = [...users].map(({ options }) => options).filter(({ id }) => id);
      const isDefault = store === standard?.store;
      const ids = [...new Set([...(isDefault ? [DEFAULT_STORE] : []), ...nodes.map(({ id }) => String(id)).sort()])];
      const [id = location] = ids;
      return { id, ids, store, name: nodes.find(({ name }) => name)?.name ?? (isDefault ? 'Default store' : location) };
    });
  }

  tables(): DeployedTable[] {
    return [...tableNodes.values()].map(({ id, name, table, failure }) => ({ id, name: name || id, table, failure }));
  }

  ownSecret(): string {
    return ownSecret(this.engine.userDir);
  }

  rateOf(traffic: Traffic): number[] {
    return this.rates.of(traffic);
  }

  private openDefault(): OpenStore | undefined {
    const file = existsSync(this.defaultFile) ? realpathSync(this.defaultFile) : undefined;
    return [...this.engine.stores.open.values()].find(
      ({ location, users }) =>
        location === file || [...users].some(({ options }) => options.kind === 'sqlite' && !options.path),
    );
  }

  private started(): void {
    const { open } = this.engine.stores;
    if ((this.openDefault()?.users.size ?? 0) > 1) this.closeDefault();
    for (const { store } of open.values()) store.leases.report = () => ({ links: localReports(this, store) });
  }

  /** The default store has no node that keeps it open, and may hold the queues of links that are gone. */
  private keepDefaultOpen(): void {
    if (this.keptOpen) return void this.keptOpen.timer.refresh();
    if (this.openDefault() || !existsSync(this.defaultFile)) return;
    const timer = setTimeout(() => this.closeDefault(), KEEP_OPEN_MS).unref();
    this.keptOpen = { handle: this.engine.stores.acquire(WITHOUT_RETENTION), timer };
  }

  private closeDefault(): void {
    clearTimeout(this.keptOpen?.timer);
    this.keptOpen?.handle.release().catch(() => undefined);
    this.keptOpen = undefined;
  }
}
