import { isAscii, isUtf8 } from 'node:buffer';
import { Hl7Error } from '../errors';
import { ISO_2022_JP, UTF8, WINDOWS_1252, charsetName } from './charset-names';
import { CHARSETS_THAT_HIDE_DELIMITERS, isPlain, isWide, requireCharset, toByteText } from './charsets';
import { piece } from './delimiters';

export interface CharsetOptions {
  /** Overrides the byte-order mark and MSH-18. */
  charset?: string;
  /** For bytes that name no character set and are not UTF-8. Windows-1252 by default. */
  fallbackCharset?: string;
}

export interface Detected {
  charset: string;
  warning?: string;
}

const ESCAPE = 0x1b;
const SAMPLE_BYTES = 1 << 20;

/** How a message starts in each set: with a byte-order mark, or else with the zero bytes around an ASCII letter. */
const WIDE_STARTS: [RegExp, string][] = [
  [/^(\xff\xfe|[^\0]\0)\0\0/, 'UNICODE UTF-32'],
  [/^\0\0(\xfe\xff|\0[^\0])/, 'UTF-32BE'],
  [/^(\xff\xfe|[^\0]\0[^\0]\0)/, 'UNICODE UTF-16'],
  [/^(\xfe\xff|\0[^\0]\0[^\0])/, 'UTF-16BE'],
];

export function wideCharsetOf(bytes: Buffer): string | undefined {
  if (bytes[0] !== 0 && bytes[1] !== 0 && (bytes[0] ?? 0) < 0xfe) return undefined;
  const start = bytes.toString('latin1', 0, 4);
  return WIDE_STARTS.find(([pattern]) => pattern.test(start))?.[1];
}

const namesSeen = new Map<string, string | undefined>();

/** The set that MSH-18 names. Of its repetitions the first is the default and the others extend it. */
export function declaredCharset(msh18: string, repetition: string): string | undefined {
  if (msh18 === '') return undefined;
  if (!namesSeen.has(msh18)) {
    const names = (repetition ? msh18.split(repetition) : [msh18]).map((spelling) => charsetName(spelling));
    const extended = names.find((name) => name === ISO_2022_JP) ?? names.find((name) => name && name !== 'ASCII');
    if (namesSeen.size >= 100) namesSeen.clear();
    namesSeen.set(msh18, extended ?? names.find(Boolean));
  }
  return namesSeen.get(msh18);
}

/** Finds MSH-18 in a header of unknown character set, where a field separator's byte may be part of a character. */
function readMsh18(header: string): { written: string; declared?: string } {
  const read = (text: string) => {
    const written = piece(text, header.charAt(3), 17).trim();
    return { written, declared: declaredCharset(written, header.charAt(5)) };
  };
  if (!isPlain(header)) {
    for (const charset of CHARSETS_THAT_HIDE_DELIMITERS) {
      const found = read(toByteText(header, charset));
      if (found.declared === charset) return found;
    }
  }
  return read(header);
}

function hasJisShift(bytes: Buffer): boolean {
  return bytes.includes(ESCAPE) && (bytes.includes('\x1b$B') || bytes.includes('\x1b$@'));
}

function contradiction(declared: string, charset: string): Detected {
  return { charset, warning: `MSH-18 says ${declared}, but the bytes are not; they were read as ${charset}` };
}

/** Whether bytes that are not valid UTF-8 are UTF-8 with a few stray bytes, as when a field was cut to length. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const beyondAscii = bytes.toString('utf8', 0, SAMPLE_BYTES).replace(/[\0-\x7f]+/g, '');
  return beyondAscii !== '' && beyondAscii.replaceAll('\ufffd', '').length * 2 >= beyondAscii.length;
}

function guessCharset(bytes: Buffer, fallback: string): Detected {
  if (isAscii(bytes)) return { charset: hasJisShift(bytes) ? ISO_2022_JP : UTF8 };
  if (isUtf8(bytes)) return { charset: UTF8 };
  // Any other fallback was chosen by someone who knows the sender.
  if (fallback !== WINDOWS_1252) return { charset: fallback };
  const charset = isMostlyUtf8(bytes) ? UTF8 : fallback;
  return { charset, warning: `MSH-18 is empty and the bytes are not valid UTF-8; they were read as ${charset}` };
}

function weighDeclared(bytes: Buffer, declared: string, fallback: string): Detected {
  if (isWide(declared)) return contradiction(declared, guessCharset(bytes, fallback).charset);
  if (isAscii(bytes)) {
    return declared !== ISO_2022_JP && hasJisShift(bytes)
      ? contradiction(declared, ISO_2022_JP)
      : { charset: declared };
  }
  if (declared === 'ASCII' || (declared === ISO_2022_JP && !hasJisShift(bytes))) {
    return contradiction(declared, isUtf8(bytes) ? UTF8 : declared === 'ASCII' ? fallback : 'Shift_JIS');
  }
  if (declared === UTF8) {
    if (isUtf8(bytes)) return { charset: UTF8 };
    if (!isMostlyUtf8(bytes)) return contradiction(declared, fallback);
    return { charset: UTF8, warning: `MSH-18 says ${UTF8}, but some bytes are not valid in it` };
  }
  if (isUtf8(bytes)) {
    // Text in a single-byte set is almost never valid UTF-8 by chance. Text in an Asian one can be.
    if (/^(8859|Windows)/.test(declared)) return contradiction(declared, UTF8);
    return { charset: declared, warning: `MSH-18 says ${declared}, but the bytes look like UTF-8` };
  }
  const hasWindowsCharacters = declared === '8859/1' && /[\x80-\x9f]/.test(bytes.toString('latin1'));
  return hasWindowsCharacters ? contradiction(declared, WINDOWS_1252) : { charset: declared };
}

/** The character set of bytes that are not UTF-16 or UTF-32. `header` is their MSH segment read as latin1. */
export function detectCharset(bytes: Buffer, header: string, hasBom: boolean, options: CharsetOptions): Detected {
  if (options.charset) {
    const charset = requireCharset(options.charset);
    if (!isWide(charset)) return { charset };
  }
  const { written, declared } = readMsh18(header);
  if (hasBom) {
    const agrees = !declared || declared === UTF8 || isAscii(bytes.subarray(bytes.indexOf('MSH')));
    return agrees ? { charset: UTF8 } : contradiction(declared, UTF8);
  }
  const fallback = options.fallbackCharset ? requireCharset(options.fallbackCharset) : WINDOWS_1252;
  if (declared) return weighDeclared(bytes, declared, fallback);
  const guess = guessCharset(bytes, fallback);
  if (written === '' || written === '""') return guess;
  // A short word is a country or language code one field out of place, and says nothing about the bytes.
  if (written.length > 3 && !isUtf8(bytes)) {
    throw new Hl7Error('UNKNOWN_CHARSET', 'MSH-18 names an unknown character set, and the bytes are not UTF-8');
  }
  return { ...guess, warning: `MSH-18 names an unknown character set; the bytes were read as ${guess.charset}` };
}
