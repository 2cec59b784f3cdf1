// What a Backlog keeps in memory of the messages that wait.
import type { StoredMessage } from './records';

export interface Entry {
  id: number;
  lane: Lane;
  message: StoredMessage | undefined;
}

export interface Lane {
  key: string;
  waiting: Entry[];
  active: number;
  /** Whether it is among those that may have something to hand out. */
  ready: boolean;
  /** The range of ids in which this lane has messages that were left on disk. */
  spilled?: { after: number; through: number };
}
