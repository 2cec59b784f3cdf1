import { enclose, type Framing, type Markers } from './framing';

const COMMIT_ACK = 0x06;
const COMMIT_NAK = 0x15;

/** Whether a frame's content is a commit of MLLP release 2. */
export function isCommit(bytes: Buffer): boolean {
  return bytes.length === 1 && (bytes[0] === COMMIT_ACK || bytes[0] === COMMIT_NAK);
}

export function mllp(markers: Markers): Framing {
  return {
    markers,
    capacity: Infinity,
    wrap: (content) => enclose(markers, content),
    unwrap: (bytes) => ({ kind: 'content', bytes }),
  };
}

export function mllpRelease2(markers: Markers): Framing {
  return {
    ...mllp(markers),
    unwrap(bytes) {
      return isCommit(bytes) ? { kind: 'commit', stored: bytes[0] === COMMIT_ACK } : { kind: 'content', bytes };
    },
    commit: (stored) => enclose(markers, Buffer.of(stored ? COMMIT_ACK : COMMIT_NAK)),
  };
}
