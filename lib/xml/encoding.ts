import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { Hl7Error } from '../errors';
import { characterReference } from './escape';
import { describePosition } from './position';

export interface XmlEncoding {
  /** `UTF-8`, `UTF-16LE`, `UTF-16BE`, `UTF-32LE`, `UTF-32BE`, or another name as the declaration spells it. */
  encoding: string;
  /** Whether the bytes start with a byte order mark. */
  bom: boolean;
}

export interface DecodedXml extends XmlEncoding {
  /** Without the byte order mark. */
  text: string;
}

export const UTF_8: XmlEncoding = { encoding: 'UTF-8', bom: false };

/** First bytes, in hex. A document starts with an ASCII character, so zero bytes give its width and order away. */
const SIGNATURES: [RegExp, XmlEncoding][] = [
  [/^efbbbf/, { encoding: 'UTF-8', bom: true }],
  [/^fffe0000/, { encoding: 'UTF-32LE', bom: true }],
  [/^0000feff/, { encoding: 'UTF-32BE', bom: true }],
  [/^fffe/, { encoding: 'UTF-16LE', bom: true }],
  [/^feff/, { encoding: 'UTF-16BE', bom: true }],
  [/^..000000/, { encoding: 'UTF-32LE', bom: false }],
  [/^000000/, { encoding: 'UTF-32BE', bom: false }],
  [/^..00/, { encoding: 'UTF-16LE', bom: false }],
  [/^00/, { encoding: 'UTF-16BE', bom: false }],
];

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]{0,39})["']/;
const DECLARATION_BYTES = 256;
const NAMES_UTF_8 = /^utf-?8$/i;
const NAMES_WIDE = /^(?:utf-?(?:16|32)|ucs-?[24]|unicode$)/i;
const ASCII_PROBE = '<?xml a="+&#1;"?>';

function declaredEncoding(text: string): string {
  return DECLARED_ENCODING.exec(text.slice(0, DECLARATION_BYTES))?.[1] ?? 'UTF-8';
}

function narrowEncoding(name: string): XmlEncoding {
  if (NAMES_UTF_8.test(name)) return UTF_8;
  // The probe keeps out what iconv-lite knows but XML cannot use, such as base64.
  if (iconv.encodingExists(name) && iconv.encode(ASCII_PROBE, name).toString('latin1') === ASCII_PROBE) {
    return { encoding: name, bom: false };
  }
  throw new Hl7Error('XML_ENCODING', `The XML declares the encoding ${name}, which is not supported`);
}

/** Two or four bytes to an ASCII character. */
export function isWide({ encoding }: XmlEncoding): boolean {
  return NAMES_WIDE.test(encoding);
}

/** The encoding that the bytes have: by their byte order mark, else their width, else the declaration. */
export function detectEncoding(bytes: Buffer): XmlEncoding {
  const start = bytes.toString('hex', 0, 4);
  const signed = SIGNATURES.find(([signature]) => signature.test(start));
  if (signed) return signed[1];
  const declared = declaredEncoding(bytes.toString('latin1', 0, DECLARATION_BYTES));
  // .NET programs that serialise to a string declare UTF-16 and then send UTF-8.
  return NAMES_WIDE.test(declared) ? UTF_8 : narrowEncoding(declared);
}

/** The encoding in which text has to be written for its declaration to be true. */
export function encodingDeclaredBy(text: string): XmlEncoding {
  const declared = declaredEncoding(text);
  if (!NAMES_WIDE.test(declared)) return narrowEncoding(declared);
  const order = /[bl]e$/i.exec(declared)?.[0].toUpperCase();
  return { encoding: `UTF-${/32|4/.test(declared) ? 32 : 16}${order ?? 'LE'}`, bom: order === undefined };
}

/** Whether the text says that it is UTF-8, or says nothing, which means the same. */
export function declaresUtf8(text: string): boolean {
  return NAMES_UTF_8.test(declaredEncoding(text));
}

/** Never fails: bytes that the encoding lacks become U+FFFD. */
export function decodeLoosely(bytes: Buffer, { encoding }: XmlEncoding): string {
  return iconv.decode(bytes, encoding);
}

function encodeExactly(text: string, { encoding, bom }: XmlEncoding): Buffer {
  return iconv.encode(bom ? `\ufeff${text}` : text, encoding);
}

/** Legacy encodings lack U+FFFD, although iconv-lite gives it one of their unused bytes. */
function coversUnicode(form: XmlEncoding): boolean {
  return form.encoding === 'UTF-8' || isWide(form) || /^gb-?18030$/i.test(form.encoding);
}

function isIntact(bytes: Buffer, text: string, form: XmlEncoding): boolean {
  if (form.encoding === 'UTF-8') return isUtf8(bytes);
  if (isWide(form)) return encodeExactly(text, form).equals(bytes);
  return !text.includes('\ufffd') || (coversUnicode(form) && encodeExactly(text, form).equals(bytes));
}

/** Throws XML_ENCODING if the encoding is unknown or the bytes contradict it. */
export function decodeXml(bytes: Buffer): DecodedXml {
  const form = detectEncoding(bytes);
  const text = decodeLoosely(bytes, form);
  if (isIntact(bytes, text, form)) return { ...form, text };
  const replaced = text.indexOf('\ufffd');
  const place = describePosition(text, replaced < 0 ? text.length : replaced);
  throw new Hl7Error('XML_ENCODING', `The XML is not valid ${form.encoding} at ${place}; check its declared encoding`);
}

/** Writes the non-ASCII characters that `needsReference` picks as references, stepping out of CDATA to do so. */
export function referToCharacters(text: string, needsReference: (character: string) => boolean): string {
  return text.replace(/<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|\P{ASCII}/gu, (piece) => {
    const [before, after] = piece.startsWith('<![') ? [']]>', '<![CDATA['] : ['', ''];
    return piece.replace(/\P{ASCII}/gu, (character) =>
      needsReference(character) ? before + characterReference(character) + after : character,
    );
  });
}

/** The way back from `decodeXml`. A character that the encoding lacks is written as a character reference. */
export function encodeXml(text: string, form: XmlEncoding = encodingDeclaredBy(text)): Buffer {
  const bytes = encodeExactly(text, form);
  if (coversUnicode(form) || (!text.includes('\ufffd') && decodeLoosely(bytes, form) === text)) return bytes;
  const lacking = new Map([['\ufffd', true]]);
  const isLacking = (character: string): boolean => {
    const lacks = lacking.get(character) ?? decodeLoosely(encodeExactly(character, form), form) !== character;
    lacking.set(character, lacks);
    return lacks;
  };
  return encodeExactly(referToCharacters(text, isLacking), form);
}
