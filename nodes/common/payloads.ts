import { looksLikeXml } from '../../lib/store/body-text';
import { Hl7Error } from '../../lib/errors';
import { contentOf, firstMessage, plainDialect } from '../../lib/store/content';
import type { Dialect, Envelope } from '../../lib/protocol/dialect';
import type { Content } from '../../lib/store/records';
import { V2Message } from '../../lib/v2';
import { splitBatch } from '../../lib/v2/batch';
import { holdsV2Xml } from '../../lib/v2/xml/detect';
import { V3Message } from '../../lib/v3';
import { isV3Json } from '../../lib/v3/json';
import { isJsonSafe } from './properties';

export type OutputForm = 'message' | 'text' | 'buffer';

export function payloadOf(envelope: Envelope, form: OutputForm): unknown {
  if (form === 'message') return envelope.message;
  // A copy, since a flow may change a Buffer in place, and a redelivery or a reply must not see that.
  return form === 'text' ? envelope.message.toString() : Buffer.from(envelope.bytes);
}

export function protocolOf(payload: unknown): 'v2' | 'v3' {
  if (payload instanceof V3Message || isV3Json(payload)) return 'v3';
  if (typeof payload !== 'string' && !Buffer.isBuffer(payload)) return 'v2';
  const start = typeof payload === 'string' ? payload : payload.toString('latin1', 0, 200);
  return looksLikeXml(start) && !holdsV2Xml(payload) ? 'v3' : 'v2';
}

/** Reads a message object, text or a Buffer, of either protocol unless a dialect is given. */
export function envelopeOf(payload: unknown, given?: Dialect): Envelope {
  if (payload instanceof V2Message && !given)
    return firstMessage(plainDialect('v2', payload.charset), payload.toBuffer());
  const dialect = given ?? plainDialect(protocolOf(payload));
  return firstMessage(dialect, Buffer.isBuffer(payload) ? payload : dialect.write(payload));
}

/** One message as a message object; a batch, or what cannot be read, as its bytes. */
export function readBody(dialect: Dialect, bytes: Buffer): { payload: unknown; envelope?: Envelope } {
  try {
    const {
      messages: [envelope],
      joinReplies,
    } = dialect.read(bytes);
    return { payload: envelope && !joinReplies ? envelope.message : bytes, envelope };
  } catch {
    return { payload: bytes };
  }
}

/**
 * Text has no character set, and bytes do not always show theirs. Where they were made from a stored message whose
 * MSH-18 does not tell the truth about its bytes, they are taken as that message was.
 */
export function inSourceCharset(payload: unknown, source: Content | undefined): unknown {
  const isText = typeof payload === 'string';
  if (!(isText || Buffer.isBuffer(payload)) || !source?.charset) return payload;
  if (protocolOf(payload) !== 'v2' || holdsV2Xml(payload) || splitBatch(payload)) return payload;
  if (!isText) return payload.equals(source.body) ? V2Message.parse(payload, { charset: source.charset }) : payload;
  const [original, declared] = [unpackPayload(source).envelope?.message, V2Message.parse(payload)];
  const same = (path: string) => original?.get(path) === declared.get(path);
  const keeps = declared.charset !== source.charset && same('MSH-18') && (same('MSH-10') || !declared.get('MSH-18'));
  return keeps ? V2Message.parse(payload, { charset: source.charset }) : declared;
}

/** For named queues, from which a payload comes back in the form in which it went in. */
export function packPayload(payload: unknown, source: Content | undefined): Content {
  if (payload instanceof V2Message || payload instanceof V3Message) {
    const envelope = envelopeOf(payload);
    return contentOf(envelope.bytes, protocolOf(payload), envelope);
  }
  if (typeof payload === 'string' || Buffer.isBuffer(payload)) {
    const body = Buffer.from(payload as string);
    const isText = typeof payload === 'string';
    const { envelope } = readBody(plainDialect(protocolOf(payload), isText ? 'UTF-8' : ''), body);
    const content = contentOf(body, isText ? 'text' : 'buffer', envelope);
    const kept = isText && envelope && inSourceCharset(payload, source);
    return kept instanceof V2Message ? { ...content, charset: kept.charset } : content;
  }
  if (payload === undefined || !isJsonSafe(payload)) {
    throw new Hl7Error('BAD_PAYLOAD', 'msg.payload must be a message, text, a Buffer or plain JSON data');
  }
  return contentOf(Buffer.from(JSON.stringify(payload)), 'json');
}

export function unpackPayload({ body, format, charset }: Content): { payload: unknown; envelope?: Envelope } {
  if (format === 'v2' || format === 'v3') return readBody(plainDialect(format, charset), body);
  if (format === 'json') return { payload: JSON.parse(body.toString()) };
  const { envelope } = readBody(plainDialect(protocolOf(body), format === 'text' ? 'UTF-8' : charset), body);
  return { payload: format === 'text' ? body.toString() : body, envelope };
}
