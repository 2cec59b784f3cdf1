// Messages are split and edited as "byte text": a string with one character for each byte, so that what is not
// edited never passes through a decoder. A byte inside a multi-byte character is lifted by 0x100, where it cannot
// be taken for a delimiter. Writing as latin1 drops the lift.
/* eslint-disable no-control-regex */
import iconv from 'iconv-lite';
import { Hl7Error } from '../errors';
import { ISO_2022_JP, UTF8, charsetName } from './charset-names';
import { ISO_2022_RUNS, decodeIso2022, encodeIso2022 } from './iso-2022-jp';

const ICONV_NAMES: Record<string, string> = {
  'UNICODE UTF-16': 'utf-16le',
  'UNICODE UTF-32': 'utf-32le',
  'GB 18030-2000': 'gb18030',
  'KS X 1001': 'euc-kr',
};

const DOUBLE_BYTE = /(?:[\x81-\xfe][\x30-\xfe]){1,1000}/g;

/** For the sets that have delimiter bytes inside characters: what matches those characters. */
const MULTI_BYTE_RUNS: Record<string, RegExp> = {
  [ISO_2022_JP]: ISO_2022_RUNS,
  Shift_JIS: /(?:[\x81-\x9f\xe0-\xfc][\x40-\xfc]){1,1000}/g,
  'GB 18030-2000': DOUBLE_BYTE,
  'BIG-5': DOUBLE_BYTE,
};

export const CHARSETS_THAT_HIDE_DELIMITERS = Object.keys(MULTI_BYTE_RUNS);

/** Text that is the same in every character set but the wide ones. */
const NOT_PLAIN = /[^\x00-\x1a\x1c-\x7f]/;

export function isPlain(text: string): boolean {
  return !NOT_PLAIN.test(text);
}

/** UTF-16 and UTF-32, in which not even a delimiter is one byte. */
export function isWide(charset: string): boolean {
  return charset.includes('UTF-16') || charset.includes('UTF-32');
}

const namesBySpelling = new Map<string, string>();

/** Our name for the character set that a setting or option spells. */
export function requireCharset(spelling: string): string {
  const name = namesBySpelling.get(spelling) ?? charsetName(spelling);
  if (!name) throw new Hl7Error('UNKNOWN_CHARSET', `The character set "${spelling}" is not known`);
  namesBySpelling.set(spelling, name);
  return name;
}

function iconvName(charset: string): string {
  return ICONV_NAMES[charset] ?? charset.replace('8859/', 'iso-8859-');
}

export function decode(bytes: Buffer, charset: string): string {
  if (charset === UTF8) return bytes.toString();
  if (charset === ISO_2022_JP) return decodeIso2022(bytes);
  return iconv.decode(bytes, iconvName(charset), { stripBOM: false });
}

/** Undefined if the set lacks one of the characters. Encoders write `?` for those, so the result is read back. */
export function tryEncode(text: string, charset: string): Buffer | undefined {
  if (isPlain(text) && !isWide(charset)) return Buffer.from(text, 'latin1');
  let bytes: Buffer;
  if (charset === UTF8) bytes = Buffer.from(text);
  else if (text.includes('\ufffd') && !isWide(charset) && charset !== 'GB 18030-2000') return undefined;
  else if (charset === ISO_2022_JP) bytes = encodeIso2022(text);
  else bytes = iconv.encode(text, iconvName(charset));
  return decode(bytes, charset) === text ? bytes : undefined;
}

export function toByteText(latin1: string, charset: string): string {
  const runs = MULTI_BYTE_RUNS[charset];
  return runs ? latin1.replace(runs, lift) : latin1;
}

export function fromByteText(text: string, charset: string): string {
  return isPlain(text) ? text : decode(Buffer.from(text, 'latin1'), charset);
}

function lift(run: string): string {
  return run.replace(/[\x20-\x7f]/g, (byte) => String.fromCharCode(byte.charCodeAt(0) + 0x100));
}
