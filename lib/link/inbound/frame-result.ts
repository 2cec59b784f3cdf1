import type { Fault } from '../../errors';
import type { Envelope } from '../../protocol/dialect';

/** A message that does not enter the flow. */
export interface NotAccepted {
  id?: number;
  bytes: Buffer;
  /** Absent if the bytes could not be read. */
  envelope?: Envelope;
  remote: string;
  error: Fault;
}

/** What became of a frame. */
export interface FrameResult {
  reply?: Buffer;
  /** Set for what the sender awaits no answer to, and that says nothing of its next message. */
  ignored?: boolean;
  /** Set if it only started or reset numbering, so that the connection's message is still to come. */
  isHandshake?: boolean;
  /** Set if the frame, or a part of it, was turned down. */
  nak?: { error: Fault; canned: boolean };
}
