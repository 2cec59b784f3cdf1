// The links and stores that are deployed, as the console sees them.
import type { Endpoint } from '../channel/endpoint';
import type { Traffic } from '../channel/monitor';
import { Hl7Error, type Fault } from '../errors';
import type { Link } from '../link/link';
import type { Store } from '../store/store';
import type { Table } from '../table/table';
import { badRequest } from './input';

export const DEFAULT_STORE = 'default';

export interface NamedStore {
  id: string;
  /** Every id that it goes by, as several store nodes may name one database. */
  ids: string[];
  name: string;
  store: Store;
}

export interface DeployedLink {
  id: string;
  name: string;
  link?: Link;
  /** Why it could not start. */
  failure?: Fault;
}

export interface DeployedTable {
  id: string;
  name: string;
  table?: Table;
  /** Why it could not start. */
  failure?: Hl7Error;
}

export interface Deployment {
  stores(): NamedStore[];
  links(): DeployedLink[];
  endpoints(): Endpoint[];
  tables(): DeployedTable[];
  /** The secret for a de-identification that is given none. */
  ownSecret(): string;
  rateOf(traffic: Traffic): number[];
}

/** Who asks. */
export interface Caller {
  user: string;
  seesContent: boolean;
  /** Aborted once nobody is waiting for the answer. */
  signal: AbortSignal;
}

/** With no id: the store of the given link, else the only store. */
export function storeOf(deployment: Deployment, id: string | undefined, linkId?: string): NamedStore {
  const stores = deployment.stores();
  const setups = [
    ...deployment.links().map(({ link }) => link?.setup),
    ...deployment.endpoints().map(({ setup }) => setup),
  ];
  const ofLink = setups.find((setup) => setup && setup.id === linkId)?.store;
  const found = stores.find(({ ids, store }) =>
    id ? ids.includes(id) : ofLink ? store === ofLink : stores.length === 1,
  );
  if (found) return found;
  if (id || stores.length === 0) throw new Hl7Error('NO_SUCH_STORE', 'No such store is open');
  throw badRequest(`"store" must say which store is meant: ${stores.map((store) => store.id).join(', ')}`);
}
