import type { Fault } from '../errors';

export interface Markers {
  start: number;
  endData: number;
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
  readonly markers: Markers;
  /** The most content that a frame can carry. */
  readonly capacity: number;
  wrap(content: Buffer): Buffer;
  unwrap(block: Buffer): Frame;
  /** Present if every frame is committed. */
  commit?(stored: boolean): Buffer;
  /** Present if bad frames are answered below HL7. */
  refusal?(reason: BlockFault): Buffer;
}

export function enclose({ start, endData, endBlock }: Markers, block: Buffer): Buffer {
  const frame = Buffer.allocUnsafe(block.length + 3);
  frame[0] = start;
  frame.set(block, 1);
  frame[block.length + 1] = endData;
  frame[block.length + 2] = endBlock;
  return frame;
}

/** Why content cannot be sent in this framing, if it cannot. */
export function unframeable({ markers, capacity }: Framing, content: Buffer): Fault | undefined {
  if (content.length > capacity) {
    return {
      code: 'MESSAGE_TOO_LARGE',
      text: `The message has ${content.length} bytes, and a block holds ${capacity}`,
    };
  }
  // In UTF-16 any byte can be half of a character, so only the whole end of a frame counts.
  const wide = content[0] === 0 || content[1] === 0 || content[2] === 0 || content[3] === 0;
  const forbidden = wide ? [Buffer.of(markers.endData, markers.endBlock)] : [markers.start, markers.endData];
  const at = forbidden.map((bytes) => content.indexOf(bytes)).find((index) => index >= 0);
  if (at === undefined) return undefined;
  const byte = content.toString('hex', at, at + 1).toUpperCase();
  return { code: 'FRAMING_BYTE_IN_CONTENT', text: `The message holds the framing byte 0x${byte} at offset ${at}` };
}
