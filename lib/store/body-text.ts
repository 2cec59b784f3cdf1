import { isUtf8 } from 'node:buffer';
import type { Content } from './records';
import { UTF8, WINDOWS_1252 } from '../v2/charset-names';
import { decode } from '../v2/charsets';
import { wideCharsetOf } from '../v2/detect-charset';
import { holdsV2Xml } from '../v2/xml/detect';
import { decodeLoosely, detectEncoding } from '../xml/encoding';

export type Body = Pick<Content, 'body' | 'format' | 'charset'>;

export interface BodyText {
  text: string;
  charset: string;
}

function xmlText(body: Buffer): BodyText | undefined {
  try {
    const form = detectEncoding(body);
    return { text: decodeLoosely(body, form), charset: form.encoding };
  } catch {
    // An unknown encoding is why some messages are in the error queue.
    return undefined;
  }
}

export function looksLikeXml(start: string): boolean {
  return /^[^\w<]*</.test(start.slice(0, 200));
}

/** A stored body as text, in the character set that it was read in. It never fails, however broken the bytes are. */
export function bodyText({ body, format, charset: known }: Body): BodyText {
  if (format === 'text' || format === 'json') return { text: body.toString(), charset: UTF8 };
  // The character set of a message in v2.xml is that of its delimited form.
  const isXml = known ? holdsV2Xml(body) : looksLikeXml(body.toString('latin1', 0, 200));
  const xml = isXml ? xmlText(body) : undefined;
  if (xml) return xml;
  const charset = known || wideCharsetOf(body) || (isUtf8(body) ? UTF8 : WINDOWS_1252);
  return { text: decode(body, charset).replace(/^\ufeff/, ''), charset };
}
