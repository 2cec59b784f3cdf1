import { Hl7Error } from '../errors';
import { contentOf, firstMessage, plainDialect } from '../store/content';
import type { Content } from '../store/records';
import { V2Message } from '../v2';
import { splitBatch } from '../v2/batch';
import { wireBytes } from '../v2/wire';
import { isV2Xml } from '../v2/xml/detect';
import { bytesOf } from '../v3/message';
import { detectEncoding, encodeXml, encodingDeclaredBy } from '../xml/encoding';
import { bodyText, looksLikeXml, type Body, type BodyText } from '../store/body-text';

/** The numbers of the lines that do not start a segment. */
function strayLines(text: string): number[] {
  const starts = (line: string) => /^\s*(?:[A-Z][A-Z0-9]{2}(?![\w ])|$)/.test(line);
  return text.split(/\r\n?|\n/).flatMap((line, place) => (starts(line) ? [] : place + 1));
}

/** The set that a message's MSH-18 has it written in. */
function declaredBy(text: string): string | undefined {
  try {
    return V2Message.parseAll(text)[0]?.charset;
  } catch {
    return undefined;
  }
}

function v2Bytes(text: string, original: BodyText, keepsCharset: boolean): { body: Buffer; charset: string } {
  const [before, now] = [declaredBy(original.text), declaredBy(text)];
  // Whoever changes MSH-18 means it.
  const charset = !keepsCharset && before && now && before !== now ? now : original.charset;
  const body = splitBatch(text)
    ? plainDialect('v2', charset).write(text)
    : wireBytes(V2Message.parse(text, { charset }));
  // Senders do put line breaks inside fields, but a new one is a slip that would join two segments.
  const [strays, known] = [strayLines(text), strayLines(original.text).length];
  if (strays.length > known) {
    throw new Hl7Error('BAD_SEGMENT', `Line ${strays.at(-1)} does not start with a segment's name, such as PID`);
  }
  return { body, charset };
}

function xmlBytes(text: string, original: Body, { text: before }: BodyText): Buffer {
  if (original.format === 'text') return Buffer.from(text);
  try {
    if (encodingDeclaredBy(text).encoding === encodingDeclaredBy(before).encoding)
      return encodeXml(text, detectEncoding(original.body));
  } catch {
    // An unknown encoding may be the very thing that is being repaired.
  }
  return bytesOf(text, Infinity);
}

/** The edited text in the original's format and character set. Throws if it is no message, or does not fit the set. */
export function editedContent(original: Body, text: string): Content {
  const { format } = original;
  if (format === 'json') {
    try {
      JSON.parse(text);
    } catch {
      throw new Hl7Error('BAD_PAYLOAD', 'The text is not valid JSON');
    }
    return contentOf(Buffer.from(text), format);
  }
  if (text.includes('\ufffd') && !original.body.includes('\ufffd')) {
    throw new Hl7Error(
      'UNENCODABLE',
      'The text holds \ufffd, which stands for bytes that could not be read. Replace it',
    );
  }
  const before = bodyText(original);
  const isV2InXml = format !== 'v3' && isV2Xml(text);
  if (isV2InXml || format === 'v3' || (format !== 'v2' && looksLikeXml(text))) {
    const body = xmlBytes(text, original, before);
    return contentOf(body, format, firstMessage(plainDialect(isV2InXml ? 'v2' : 'v3'), body));
  }
  // An XML encoding's name means nothing to v2.
  const source = looksLikeXml(before.text) ? { text: '', charset: declaredBy(text) ?? 'UTF-8' } : before;
  const { body, charset } = v2Bytes(text, source, format === 'text');
  return contentOf(body, format, firstMessage(plainDialect('v2', charset), body));
}
