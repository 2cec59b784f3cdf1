import type { Alert } from '../channel/alerts';
import type { Halt } from '../store/records';
import type { Activity, LinkContext } from './context';

export type Direction = 'in' | 'out';
export type LinkState = Activity | Halt | 'connected' | 'unused';

export interface LinkStatus {
  id: string;
  name: string;
  direction?: Direction;
  twoWay?: true;
  state: LinkState;
  /** Why the link is stopped or down. */
  reason?: string;
  listens: boolean;
  address: string;
  peers: string[];
  counts: LinkContext['counts'];
  lastMessageAt?: number;
  /** Messages that are unfinished or unsent, as last counted. */
  waiting: number;
  oldestAt?: number;
  alerts: Alert[];
}
