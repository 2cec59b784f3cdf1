import type { Connection } from '../connection';
import type { LinkSettings } from '../settings';

/** So that a peer whose application ACKs never come cannot make a link hold connections without end. */
const MOST_KEPT_OPEN = 100;

/** Keeps a connection that would be closed open, while application ACKs are still to come on it. */
export class OwedAcks {
  private readonly byMessage = new Map<number, { connection: Connection; timer: NodeJS.Timeout }>();
  private readonly closing = new Set<Connection>();

  constructor(private readonly settings: LinkSettings) {}

  add(id: number, connection: Connection, awaits: 'ack' | 'nak'): void {
    const { ackMode, connectionPerMessage, idleTimeout, applicationAckTimeout, responseTimeout } = this.settings;
    if (ackMode === 'queued' || (!connectionPerMessage && idleTimeout === 0)) return;
    // An ACK on error only is mostly never sent, so it gets less time.
    const waitMs =
      awaits === 'ack' ? applicationAckTimeout : Math.min(applicationAckTimeout, responseTimeout || Infinity);
    this.byMessage.set(id, { connection, timer: setTimeout(() => this.delete(id), waitMs).unref() });
  }

  delete(id: number): void {
    const owed = this.byMessage.get(id);
    if (!owed) return;
    clearTimeout(owed.timer);
    this.byMessage.delete(id);
    if (this.closing.has(owed.connection) && !this.areOn(owed.connection)) this.close(owed.connection);
  }

  areOn(connection: Connection): boolean {
    for (const owed of this.byMessage.values()) if (owed.connection === connection) return true;
    return false;
  }

  isClosing(connection: Connection): boolean {
    return this.closing.has(connection);
  }

  /** Closes the connection once nothing is owed on it. */
  closeAfter(connection: Connection): void {
    if (!this.areOn(connection)) return connection.close();
    this.closing.add(connection);
    connection.whenEnded(() => this.closing.delete(connection));
    const [oldest] = this.closing;
    if (oldest && this.closing.size > MOST_KEPT_OPEN) this.close(oldest);
  }

  private close(connection: Connection): void {
    this.closing.delete(connection);
    connection.close();
  }
}
