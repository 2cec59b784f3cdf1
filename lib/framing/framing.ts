import type { Fault } from '../errors';

export interface Markers {
  start: number;
  endData: number;
  /** 0 if the end-of-data byte alone ends a frame. */
  endBlock: number;
}

/** HLLP's reasons: wrong count, wrong checksum, buffer overflow, anything else. */
export type BlockFault = 'C' | 'X' | 'B' | 'G';

export type Frame =
  | { kind: 'content'; bytes: Buffer }
  /** MLLP release 2: whether the peer stored our last frame. */
  | { kind: 'commit'; stored: boolean }
  /** HLLP: the peer could not read our last frame. */
  | { kind: 'repeat'; reason: string }
  /** `start` is the beginning of what came, from which a NAK may take the control ID. */
  | { kind: 'bad'; fault: Fault; reason: BlockFault; start: Buffer };

/** What a protocol puts between the markers. */
export interface Framing {
  /** Absent if messages travel with no frame. */
  readonly markers?: Markers;
  /** The most content that a frame can carry. */
  readonly capacity: number;
  wrap(content: Buffer): Buffer;
  unwrap(block: Buffer): Frame;
  /** Present if every frame is committed. */
  commit?(stored: boolean): Buffer;
  /** Present if bad frames are answered below HL7. */
  refusal?(reason: BlockFault): Buffer;
  /** Present if the framing learns from its peer, so that each connection needs its own. */
  forConnection?(): Framing;
}

export interface DecoderListener {
  frame(frame: Frame): void;
  /** Bytes outside any frame, or a frame that the peer gave up to start another. */
  skipped(bytes: Buffer, why: 'unframed' | 'restarted'): void;
}

/** Bytes in, frames out, however the bytes are cut up. */
export interface Decoder {
  readonly buffered: number;
  /** What the bytes that are held wait for. */
  readonly awaits: 'trailer' | 'pause' | undefined;
  push(chunk: Buffer): void;
  /** The peer has paused or closed, which ends what has no trailer. */
  flush(): void;
  /** Gives up the frame under way, and passes over the rest of it. Says nothing if it was refused before. */
  refuse(fault: Fault): void;
  /** Forgets the frame under way, and returns it unless it was refused before. */
  abandon(): Buffer | undefined;
}

/** Enough of a refused frame to hold its header. */
export const START_KEPT = 4096;

export function tooLarge(maxBytes: number): Fault {
  return {
    code: 'MESSAGE_TOO_LARGE',
    text: `The message is larger than the limit of ${maxBytes} bytes (maxMessageBytes)`,
  };
}

export function trailerOf({ endData, endBlock }: Markers): Buffer {
  return endBlock === 0 ? Buffer.of(endData) : Buffer.of(endData, endBlock);
}

export function enclose({ start, endData, endBlock }: Markers, block: Buffer): Buffer {
  const frame = Buffer.allocUnsafe(block.length + (endBlock === 0 ? 2 : 3));
  frame[0] = start;
  frame.set(block, 1);
  frame[block.length + 1] = endData;
  if (endBlock !== 0) frame[block.length + 2] = endBlock;
  return frame;
}

export function isWide(content: Buffer): boolean {
  return content[0] === 0 || content[1] === 0 || content[2] === 0 || content[3] === 0;
}

/** Why content cannot be sent in this framing, if it cannot. */
export function unframeable({ markers, capacity }: Framing, content: Buffer): Fault | undefined {
  if (content.length > capacity) {
    return {
      code: 'MESSAGE_TOO_LARGE',
      text: `The message has ${content.length} bytes, and a block holds ${capacity}`,
    };
  }
  if (!markers) return undefined;
  // In UTF-16 any byte can be half of a character, so only the whole end of a frame counts.
  const forbidden = isWide(content) ? [trailerOf(markers)] : [markers.start, markers.endData];
  const at = forbidden.map((bytes) => content.indexOf(bytes)).find((index) => index >= 0);
  if (at === undefined) return undefined;
  const byte = content.toString('hex', at, at + 1).toUpperCase();
  return { code: 'FRAMING_BYTE_IN_CONTENT', text: `The message holds the framing byte 0x${byte} at offset ${at}` };
}
