import { faultOf } from '../errors';
import type { Verdict } from '../protocol/dialect';
import { firstMessage } from '../store/content';
import { withBytes } from './byte-text';
import type { Connection } from './connection';
import type { LinkContext } from './context';

/** The message on connect and the heartbeat. They are not stored, and no reply to them is awaited. */
export class OwnMessages {
  private readonly controlIds = new Set<string>();
  private readonly onConnect?: Buffer;
  private readonly heartbeat?: Buffer;

  constructor(private readonly link: LinkContext) {
    this.onConnect = this.bytesOf(link.settings.connectMessage);
    this.heartbeat = this.bytesOf(link.settings.heartbeatMessage);
  }

  get exist(): boolean {
    return !!(this.onConnect ?? this.heartbeat);
  }

  start(connection: Connection): void {
    const { link, onConnect, heartbeat } = this;
    const send = (bytes: Buffer) =>
      connection.send(bytes).catch((error) => {
        if (connection.open) link.warn(faultOf(error));
        connection.stopReading();
      });
    if (onConnect) void send(onConnect);
    if (!heartbeat) return;
    // Counted from when the last one left, so that they cannot pile up for a peer that reads nothing.
    const beat = () => connection.open && void send(heartbeat).then(() => connection.open && timer.refresh());
    const timer: NodeJS.Timeout = setTimeout(beat, link.settings.heartbeatInterval);
    connection.whenEnded(() => clearTimeout(timer));
  }

  areNamedBy({ target }: Verdict): boolean {
    return this.controlIds.has(target);
  }

  /** Takes an acknowledgement if it is for one of these. */
  takeAck(verdict: Verdict): boolean {
    if (!this.areNamedBy(verdict)) return false;
    const text = `The peer answered the heartbeat or the message on connect with ${verdict.code}`;
    if (verdict.outcome !== 'success') this.link.warn({ code: 'NAK_IGNORED', text });
    return true;
  }

  private bytesOf(setting: string): Buffer | undefined {
    if (!setting) return undefined;
    const { dialect } = this.link;
    const text = withBytes(setting);
    try {
      const bytes = dialect.write(text);
      this.controlIds.add(firstMessage(dialect, bytes).header.controlId);
      return bytes;
    } catch {
      // Some devices want a word or a byte, and no HL7.
      return Buffer.from(text);
    }
  }
}
