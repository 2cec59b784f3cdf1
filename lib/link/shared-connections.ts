import type { Verdict } from '../protocol/dialect';
import type { Connection } from './connection';

/** What the receiver of a two-way link, which opens the connections and reads them, offers to its sender. */
export interface SharedConnections {
  /** Calls back with each connection, those that are open already too. Returns a function that cancels this. */
  watch(listener: (connection: Connection) => void): () => void;
  /** Whether an acknowledgement is for something that the receiver sent. */
  expectsAck(verdict: Verdict): boolean;
  /** Resolves once the reply to a stored message has left, if its sender is waiting for that. */
  replied(id: number): Promise<void> | undefined;
}
