import { enclose, type BlockFault, type Frame, type Framing, type Markers } from './framing';

/** `with-size` also covers the five size digits, as Sun's open-source binding does. Both are always accepted. */
export type ChecksumForm = 'standard' | 'with-size' | 'off';

/** The type, two version digits and a CR. The size counts these and the start byte. */
const HEAD = 4;
const SIZE_DIGITS = 5;
const TAIL = SIZE_DIGITS + 3;
const UNCHECKED = 999;

function xor(seed: number, bytes: Buffer): number {
  return bytes.reduce((sum, byte) => sum ^ byte, seed);
}

export function hllp(markers: Markers, options: { version: string; checksum: ChecksumForm }): Framing {
  const { version, checksum } = options;
  // The digits are the block protocol's, and Sun's decoder refuses any above 24. A peer gets its own back.
  let versionDigits = /^2[0-4]/.exec(version.replaceAll('.', ''))?.[0] ?? '23';

  function block(type: 'D' | 'N', data: Buffer): Buffer {
    const counted = Buffer.concat([Buffer.from(`${type}${versionDigits}\r`), data]);
    const size = Buffer.from(String(counted.length + 1).padStart(SIZE_DIGITS, '0'));
    const standard = xor(markers.start, counted);
    const sum = { standard, 'with-size': xor(standard, size), off: UNCHECKED }[checksum];
    return enclose(markers, Buffer.concat([counted, size, Buffer.from(String(sum).padStart(3, '0'))]));
  }

  function unwrap(bytes: Buffer): Frame {
    const bad = (reason: BlockFault, text: string): Frame => {
      return { kind: 'bad', reason, start: bytes, fault: { code: 'BAD_BLOCK', text: `The HLLP block ${text}` } };
    };
    const end = bytes.length - TAIL;
    if (end < HEAD || !/^[DN]\d\d\r$/.test(bytes.toString('latin1', 0, HEAD))) {
      return bad('G', 'does not begin with a type and a version. If the peer speaks plain MLLP, set framing to mllp');
    }
    versionDigits = bytes.toString('latin1', 1, 3);
    const tail = bytes.toString('latin1', end);
    if (!/^\d+$/.test(tail)) return bad('G', 'does not end with a size and a checksum');
    const [size, sum] = [Number(tail.slice(0, SIZE_DIGITS)), Number(tail.slice(SIZE_DIGITS))];
    // VistA fills in no true size when it sends no checksum.
    if (size !== end + 1 && sum !== UNCHECKED) return bad('C', `gives its size as ${size}, but has ${end + 1} bytes`);
    const standard = xor(markers.start, bytes.subarray(0, end));
    const accepted = [UNCHECKED, standard, xor(standard, bytes.subarray(end, end + SIZE_DIGITS))];
    if (checksum !== 'off' && !accepted.includes(sum)) return bad('X', 'has a wrong checksum');
    const data = bytes.subarray(HEAD, end);
    if (bytes.toString('latin1', 0, 1) === 'D') return { kind: 'content', bytes: data };
    return { kind: 'repeat', reason: /^[CXB]/.exec(data.toString('latin1', 0, 1))?.[0] ?? 'G' };
  }

  return {
    markers,
    capacity: 10 ** SIZE_DIGITS - 1 - HEAD - 1,
    wrap: (content) => block('D', content),
    unwrap,
    refusal: (reason) => block('N', Buffer.from(reason)),
    forConnection: () => hllp(markers, options),
  };
}
