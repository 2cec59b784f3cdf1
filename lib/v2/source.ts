// The first look at text or bytes: where the message starts, its delimiters and its character set.
import { Hl7Error } from '../errors';
import { decodeXml } from '../xml/encoding';
import { UTF8 } from './charset-names';
import { decode, isPlain, requireCharset, toByteText, tryEncode } from './charsets';
import { type Delimiters, piece, readDelimiters } from './delimiters';
import { type CharsetOptions, declaredCharset, detectCharset, wideCharsetOf } from './detect-charset';
import { segmentEnd, skipFiller } from './lines';
import { isV2Xml } from './xml/detect';
import { textFromXml } from './xml/read';

/** How much of a long message is looked at until something beyond it is asked for. */
const HEAD_BYTES = 16384;
/** Less than half of that, so that a header always lies within it. */
const LONGEST_HEADER = 8000;

const NAMES_ISO_2022 = /^\W*MSH.*ISO.?(IR.?87|2022)/;

export interface Source {
  /** The message as it came, until it is edited. Clones share it, so it is never written to. */
  bytes: Buffer | undefined;
  /** Byte text (see charsets.ts) if `isByteText`, else ordinary text. */
  text: string;
  isByteText: boolean;
  /** `text` is only the start of `bytes`. */
  isPartial: boolean;
  /** Where MSH starts in `text`. */
  start: number;
  delimiters: Delimiters;
  /** Undefined for a message that came as text, which is written as MSH-18 says. */
  charset: string | undefined;
  warning: string | undefined;
}

function findHeader(text: string): number {
  const start = skipFiller(text, 0);
  if (text.startsWith('MSH', start)) return start;
  if (start === text.length) throw new Hl7Error('EMPTY_MESSAGE', 'The message is empty');
  if (/^[FB]HS/.test(text.slice(start, start + 3))) {
    throw new Hl7Error('UNEXPECTED_BATCH', 'This is a batch, not one message; split it first');
  }
  const hint = text[start] === '<' ? '; it looks like XML, but not like v2.xml' : '';
  throw new Hl7Error('NO_MSH', `The message does not start with an MSH segment${hint}`);
}

function sourceOfText(text: string, charset?: string, bytes?: Buffer, warning?: string): Source {
  const start = findHeader(text);
  const delimiters = readDelimiters(text, start);
  return { bytes, text, isByteText: false, isPartial: false, start, delimiters, charset, warning };
}

/** The message keeps nothing of the XML, and is written as MSH-18 says if it can be. */
function sourceOfXml(xml: string): Source {
  const text = textFromXml(xml);
  const source = sourceOfText(text);
  const { field, repetition } = source.delimiters;
  const declared = declaredCharset(piece(piece(text, '\r', 0), field, 17), repetition);
  return declared && !tryEncode(text, declared) ? { ...source, charset: UTF8 } : source;
}

export function sourceOfString(text: string, options: CharsetOptions): Source {
  if (isV2Xml(text)) return sourceOfXml(text);
  // ISO-2022-JP is all ASCII bytes, so it comes through a file or HTTP node as text that is still to be decoded.
  const isUndecoded = text.includes('\x1b') && NAMES_ISO_2022.test(text) && Buffer.byteLength(text) === text.length;
  if (isUndecoded) return sourceOfBytes(Buffer.from(text), options);
  return sourceOfText(text, options.charset ? requireCharset(options.charset) : undefined);
}

/** The text of bytes in UTF-16 or UTF-32. */
export function decodeWide(bytes: Buffer, charset: string): string {
  if (bytes.length % (charset.includes('32') ? 4 : 2) !== 0) {
    throw new Hl7Error('BAD_ENCODING', `The bytes start as ${charset}, but end in the middle of a character`);
  }
  return decode(bytes, charset);
}

/** The start of the bytes, or all of a short message, with one character for each byte. */
export function headText(bytes: Buffer, length = HEAD_BYTES): string {
  return bytes.toString('latin1', 0, length);
}

export function sourceOfBytes(bytes: Buffer, options: CharsetOptions, latin1 = headText(bytes)): Source {
  if (isV2Xml(latin1)) return sourceOfXml(decodeXml(bytes).text);
  const wide = wideCharsetOf(bytes);
  if (wide) return sourceOfText(decodeWide(bytes, wide), wide, bytes);

  const isPartial = bytes.length > latin1.length;
  if (isPartial && skipFiller(latin1, 0) > latin1.length / 2) {
    return sourceOfBytes(bytes, options, headText(bytes, latin1.length * 16));
  }
  const start = findHeader(latin1);
  const header = latin1.slice(start, segmentEnd(latin1, start, latin1.charAt(start + 3)));
  if (header.length > LONGEST_HEADER) {
    throw new Hl7Error('HEADER_TOO_LONG', `MSH has no end within ${LONGEST_HEADER} bytes; are the line ends missing?`);
  }

  const hasBom = start >= 3 && latin1.lastIndexOf('\xef\xbb\xbf', start) >= 0;
  const { charset, warning } = detectCharset(bytes, header, hasBom, options);
  // A delimiter of several bytes can only be found in decoded text.
  const hasPlainDelimiters = isPlain(header.slice(3, Math.max(4, header.indexOf(header.charAt(3), 4))));
  if (!hasPlainDelimiters) {
    const decoded = decode(bytes, charset);
    if (tryEncode(decoded, charset)?.equals(bytes)) return sourceOfText(decoded, charset, bytes, warning);
    throw new Hl7Error('BAD_DELIMITERS', `The delimiters are not ASCII, and the bytes are not valid ${charset}`);
  }
  const text = toByteText(latin1, charset);
  return { bytes, text, isByteText: true, isPartial, start, delimiters: readDelimiters(text, start), charset, warning };
}

/** The start of a message as if it were the whole, so that reading it costs the same however long the rest is. */
export function headOf(source: Source): Source {
  return { ...source, bytes: undefined, isPartial: false, text: source.text.slice(0, source.start + HEAD_BYTES) };
}
