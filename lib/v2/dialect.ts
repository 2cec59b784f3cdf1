import { Hl7Error } from '../errors';
import type { Dialect, ReplyRequest, Transmission } from '../protocol/dialect';
import { readSettings } from '../settings';
import { unescapeXml } from '../xml/escape';
import { buildAck, buildControl } from './ack';
import { splitBatch } from './batch';
import { joinReplies } from './batch-reply';
import { UTF8 } from './charset-names';
import { V2Envelope } from './envelope';
import { Msh, findShift } from './header';
import { V2Message } from './message';
import { type DialectSettings, v2Conflicts, v2Settings } from './settings';
import { headText } from './source';
import { DEFAULT_VERSION } from './version';
import { writePayload, xmlBytes } from './wire';
import { holdsV2Xml } from './xml/detect';

/** How much of an unreadable frame is searched for a header. */
const SALVAGE_BYTES = 8192;

function completeSettings(given: Partial<DialectSettings>): DialectSettings {
  const settings = { ...readSettings(v2Settings, given), ackMode: given.ackMode, framing: given.framing };
  const [conflict] = v2Conflicts(settings);
  if (conflict) throw new Hl7Error('BAD_SETTING', conflict.text);
  return settings;
}

/** Stands in for the other message where there is none. The link's settings fill what it leaves empty. */
function blankHeader(settings: DialectSettings, controlId = ''): Msh {
  const { fieldSeparator, encodingCharacters, declaredCharset, charsetHandling, charset } = settings;
  const message = V2Message.parse(`MSH${fieldSeparator}${encodingCharacters}`, { charset });
  // Beyond ASCII, an ID from an unreadable message cannot be given back as it came.
  if (/^[ -~]+$/.test(controlId)) message.set('MSH-10', controlId);
  message.set('MSH-18', declaredCharset.split('~')).set('MSH-20', charsetHandling);
  return new Msh(message.content);
}

/** As much of a header as can be made out in bytes that were refused or cut short. */
function salvageHeader(bytes: Buffer, settings: DialectSettings): Msh {
  const head = bytes.subarray(0, SALVAGE_BYTES);
  const fromMsh = head.subarray(Math.max(0, head.indexOf('MSH')));
  try {
    const msh = new Msh(V2Message.parse(fromMsh, settings).content);
    const shift = findShift(msh);
    return shift ? blankHeader(settings, msh.text(10 + shift)) : msh;
  } catch (error) {
    if (!(error instanceof Hl7Error)) throw error;
    return blankHeader(settings, /^MSH\|(?:[^|\r\n]*\|){8}([^|]+)\|/.exec(fromMsh.toString('latin1'))?.[1]);
  }
}

function cannedNak(bytes: Buffer, request: ReplyRequest, settings: DialectSettings): Buffer {
  if (!holdsV2Xml(bytes)) return buildAck(salvageHeader(bytes, settings), request, settings);
  const controlId = /<(?:[\w.-]+:)?MSH\.10>([^<]*)</.exec(bytes.toString('latin1', 0, SALVAGE_BYTES))?.[1] ?? '';
  const msh = blankHeader(settings, unescapeXml(controlId));
  return xmlBytes(buildAck(msh, request, settings), msh.content.charset);
}

/** The segments from MSA on, under a header that says no more than that they are an ACK. */
function salvageReply(bytes: Buffer, settings: DialectSettings): V2Envelope | undefined {
  const text = bytes.toString('latin1', 0, SALVAGE_BYTES);
  const segments = /(?:^|[\r\n])(MSA\|.*)/s.exec(text)?.[1];
  if (!segments) return undefined;
  const header = `MSH|^~\\&|||||||ACK||P|${DEFAULT_VERSION}\r`;
  return new V2Envelope(Buffer.from(header + segments, 'latin1'), { ...settings, charset: '' });
}

function read(bytes: Buffer, settings: DialectSettings): Transmission {
  const head = headText(bytes);
  const batch = splitBatch(bytes, head);
  if (!batch) return { messages: [new V2Envelope(bytes, settings, head)] };
  const messages = batch.read((part) => new V2Envelope(part, settings));
  const warnings = batch.warnings();
  // With no message to carry the warning, an empty answer would tell the sender that all was well.
  if (messages.length === 0 && warnings[0]) throw new Hl7Error('BATCH_COUNT_MISMATCH', warnings[0]);
  for (const { header } of messages) header.warnings.push(...warnings);
  return {
    messages,
    controlIds: batch.controlIds(),
    joinReplies: (replies) => joinReplies(batch, replies, messages[0]?.msh.content.charset ?? UTF8),
  };
}

export function createV2Dialect(given: Partial<DialectSettings>): Dialect {
  const settings = completeSettings(given);
  return {
    read: (bytes) => read(bytes, settings),
    write: (payload) => writePayload(payload, settings),
    cannedNak: (bytes, request) => cannedNak(bytes, request, settings),
    salvageReply: (bytes) => salvageReply(bytes, settings),
    control(sequence, like) {
      const own = like instanceof V2Envelope ? like : undefined;
      const bytes = buildControl(own?.msh ?? blankHeader(settings), sequence, settings);
      return new V2Envelope(own?.inOwnEncoding(bytes) ?? bytes, settings);
    },
  };
}
