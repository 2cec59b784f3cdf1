import { enclose, type Framing, type Markers } from './framing';

const COMMIT_ACK = 0x06;
const COMMIT_NAK = 0x15;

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
      const isCommit = bytes.length === 1 && (bytes[0] === COMMIT_ACK || bytes[0] === COMMIT_NAK);
      return isCommit ? { kind: 'commit', stored: bytes[0] === COMMIT_ACK } : { kind: 'content', bytes };
    },
    commit: (stored) => enclose(markers, Buffer.of(stored ? COMMIT_ACK : COMMIT_NAK)),
  };
}
