// A flow's payload as the bytes that leave on a link.
import { isAscii } from 'node:buffer';
import { Hl7Error } from '../errors';
import { encodeXml } from '../xml/encoding';
import { type Batch, splitBatch } from './batch';
import { ISO_2022_JP, UTF8 } from './charset-names';
import { decode, isPlain, isWide, requireCharset, tryEncode } from './charsets';
import { Composer } from './composer';
import { writtenText } from './continuation';
import { isV2Json } from './json';
import { type Line, paddingOf } from './lines';
import { V2Message } from './message';
import type { V2Settings } from './settings';
import { versionRank } from './version';
import { holdsV2Xml } from './xml/detect';

const CR = 0x0d;
// eslint-disable-next-line no-control-regex
const NOT_FRAMING = /[^\x0b\x1c]/g;

/** A payload as a message object, or as the text or bytes that it is. */
export function recognise(payload: unknown): V2Message | string | Buffer {
  if (payload instanceof V2Message || typeof payload === 'string' || Buffer.isBuffer(payload)) return payload;
  if (isV2Json(payload)) return V2Message.fromJSON(payload);
  throw new Hl7Error('BAD_PAYLOAD', 'The payload is not an HL7 v2 message object, text, a Buffer or the JSON form');
}

/** Whether the bytes already start with MSH and have one CR, and nothing else, after each segment. */
function isWireReady(bytes: Buffer): boolean {
  if (bytes[0] !== 0x4d || bytes.at(-1) !== CR || bytes.includes(0x0a) || bytes.includes(0x1c)) return false;
  for (let at = bytes.indexOf(CR); at < bytes.length - 1; at = bytes.indexOf(CR, at + 1)) {
    const next = bytes[at + 1] ?? 0;
    if (next < 0x41 || next > 0x5a) return false;
  }
  return true;
}

/** The message's bytes with a CR after each segment, and with no byte-order mark, blank line or leftover frame. */
export function wireBytes({ content }: V2Message): Buffer {
  const { bytes, isByteText } = content.source;
  if (bytes && isByteText && isWireReady(bytes)) return bytes;
  const lines = content.all();
  // Framing bytes between two segments are no leftover. They stay, for the link to refuse.
  const framingIn = (line: Line) => (line === lines.at(-1) ? '' : line.end.replace(NOT_FRAMING, ''));
  const endOf = (line: Line) => (line.end === '\r' ? '' : paddingOf(line.end) + framingIn(line));
  return content.encode(
    lines.map((line) => `${writtenText(line, content.delimiters.field, '\r')}${endOf(line)}\r`).join(''),
  );
}

/** The message, or a copy in another character set if its bytes would differ there. A valued MSH-18 follows. */
export function inCharset(
  message: V2Message,
  charset: string,
  msh18 = charset === ISO_2022_JP ? `~${charset}` : charset,
) {
  if (message.charset === charset) return message;
  const { bytes } = message.content.source;
  const isSameInBoth = bytes ? isAscii(bytes) && !bytes.includes(0x1b) : isPlain(message.toString());
  if (isSameInBoth && !isWide(charset) && !isWide(message.charset)) return message;
  const copy = message.clone();
  if (copy.getRaw('MSH-18')) copy.setRaw('MSH-18', msh18.replaceAll('~', copy.content.delimiters.repetition));
  copy.content.recode(charset);
  return copy;
}

function withSft(message: V2Message, settings: V2Settings): V2Message {
  if ((versionRank(message.get('MSH-12.1')) ?? 0) < 250 || message.getRaw('SFT')) return message;
  const copy = message.clone();
  copy.addSegment(copy.content.decode(new Composer(copy.content).sft(settings)), 'MSH');
  return copy;
}

/** Bytes that do not say which character set they are in are taken to be in the link's, if they can be. */
function readBytes(bytes: Buffer, settings: V2Settings): V2Message {
  if (!settings.charset) return V2Message.parse(bytes, settings);
  const charset = requireCharset(settings.charset);
  const isUnicodeOrAscii = charset === UTF8 || charset === 'ASCII' || isWide(charset);
  try {
    return V2Message.parse(bytes, { fallbackCharset: isUnicodeOrAscii ? settings.fallbackCharset : charset });
  } catch (error) {
    if (error instanceof Hl7Error && error.code === 'UNKNOWN_CHARSET') return V2Message.parse(bytes, settings);
    throw error;
  }
}

function messageOf(given: V2Message | string | Buffer, settings: V2Settings): V2Message {
  if (given instanceof V2Message) return given;
  return typeof given === 'string' ? V2Message.parse(given) : readBytes(given, settings);
}

function writeMessage(given: V2Message | string | Buffer, settings: V2Settings): Buffer {
  let message = messageOf(given, settings);
  if (settings.charset) message = inCharset(message, requireCharset(settings.charset));
  return wireBytes(settings.sft ? withSft(message, settings) : message);
}

function writeBatch(batch: Batch<string | Buffer>, settings: V2Settings): Buffer {
  const messages = batch.read((message) => writeMessage(message, settings));
  const charset = settings.charset
    ? requireCharset(settings.charset)
    : messages[0] && V2Message.parse(messages[0]).charset;
  // The envelope names no character set, so its bytes are read as its first message's are.
  const [given] = settings.charset ? batch.read((message) => messageOf(message, settings).charset) : [];
  const envelopeOf = (text: string) => {
    const part = batch.restore(`${text}\r`);
    return typeof part === 'string' || !given || given === charset ? part : decode(part, given);
  };
  let next = 0;
  const parts = batch.pieces.map(({ name, text }) => {
    const part = name === 'MSH' ? messages[next++] : envelopeOf(text);
    const bytes = typeof part === 'string' ? tryEncode(part, charset ?? UTF8) : part;
    if (!bytes) throw new Hl7Error('UNENCODABLE', `${name} holds a character that ${charset} does not have`);
    return bytes;
  });
  return Buffer.concat(parts);
}

/** The bytes of a message that the link made, in v2.xml. */
export function xmlBytes(delimited: Buffer, charset: string): Buffer {
  return Buffer.from(V2Message.parse(delimited, { charset }).toXml());
}

export function writePayload(payload: unknown, settings: V2Settings): Buffer {
  const given = recognise(payload);
  if (!(given instanceof V2Message) && holdsV2Xml(given)) {
    // It leaves as it is, once it is known to be readable.
    V2Message.parse(given);
    return typeof given === 'string' ? encodeXml(given.trimStart()) : given;
  }
  const batch = given instanceof V2Message ? undefined : splitBatch(given);
  return batch ? writeBatch(batch, settings) : writeMessage(given, settings);
}
