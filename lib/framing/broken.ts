// What can be said of bytes that are no whole frame. The texts name control bytes only, and so no patient data.
import type { Fault } from '../errors';
import type { Markers } from './framing';

export interface Broken {
  fault: Fault;
  /** Whether it seems to be all that the peer meant to send, so that the peer now waits for an answer. */
  complete: boolean;
}

/** Control bytes that occur within messages, and so are no trailer. */
const IN_TEXT = [0x00, 0x09, 0x0a, 0x0b, 0x0d, 0x1b];

const hex = (byte: number): string => `0x${byte.toString(16).toUpperCase().padStart(2, '0')}`;

/** Without the zero bytes of UTF-16. */
const headOf = (bytes: Buffer): string => bytes.toString('latin1', 0, 4096).replaceAll('\0', '');

/** Whether bytes hold a segment or XML, unlike a port scan, a TLS greeting or a keep-alive. */
export function looksLikeHl7(bytes: Buffer): boolean {
  return /(^|\W)[A-Z][A-Z0-9]{2}\|[\x20-\x7e]{3}|MSH[^\w\s]{4}|<\?xml|xmlns/.test(headOf(bytes));
}

export function unframed(bytes: Buffer, { start }: Markers, remote: string): Broken {
  const what = `${bytes.length} bytes from ${remote}`;
  if (!/(MSH|FHS|BHS)[^\w\s]{4}|<\?xml|xmlns/.test(headOf(bytes))) {
    return { fault: { code: 'NOISE', text: `Ignored ${what} that were in no frame` }, complete: false };
  }
  const first = bytes.find((byte) => byte !== 0x0d && byte !== 0x0a) ?? 0;
  const advice =
    first > 0 && first < 0x20
      ? `They begin with ${hex(first)}, not ${hex(start)}: check framing, or set startByte to ${first}`
      : 'If the peer sends no frames, set framing to none';
  return { fault: { code: 'NO_FRAME', text: `${what} came in no frame. ${advice}` }, complete: true };
}

/** A frame with no trailer. `fault` says how it came to an end. */
export function unended(bytes: Buffer, markers: Markers | undefined, { code, text }: Fault): Broken {
  // eslint-disable-next-line no-control-regex
  const last = [...Buffer.from(/[\x00-\x1f]*$/.exec(bytes.subarray(-4).toString('latin1'))?.[0] ?? '')];
  const ending =
    last.length > 0 ? `Its last bytes are ${last.map(hex).join(' ')}` : 'It ends in the middle of a segment';
  const at = last.findIndex((byte) => !IN_TEXT.includes(byte));
  if (at < 0 || !markers) {
    const advice = 'so it was cut short, or the peer sends no trailer (see framing)';
    return { fault: { code, text: `${text}. ${ending}, ${advice}` }, complete: false };
  }
  const [endData, endBlock = 0] = last.slice(at);
  const changes = [
    endData !== markers.endData && `endDataByte to ${endData}`,
    endBlock !== markers.endBlock && `endBlockByte to ${endBlock}`,
  ];
  const advice = `If the peer always ends frames so, set ${changes.filter(Boolean).join(' and ')}`;
  // A start byte within shows that several frames have run together.
  const fault = { code: bytes.includes(markers.start) ? code : 'WRONG_TRAILER', text: `${text}. ${ending}. ${advice}` };
  return { fault, complete: true };
}
