import type { Verdict } from '../protocol/dialect';
import type { Connection } from './connection';

export interface ConnectionUser {
  /** Called with each connection, those that are open already too. */
  connected(connection: Connection): void;
  /** Whether a reply is still to come on it. */
  uses(connection: Connection): boolean;
}

/** What the receiver of a two-way link, which opens the connections and reads them, offers to its sender. */
export interface SharedConnections {
  /** Returns a function that cancels this. */
  watch(user: ConnectionUser): () => void;
  /** Whether an acknowledgement is for something that the receiver sent. */
  expectsAck(verdict: Verdict): boolean;
  /** Resolves once the reply to a stored message has left, if its sender is waiting for that. */
  replied(id: number): Promise<void> | undefined;
}
