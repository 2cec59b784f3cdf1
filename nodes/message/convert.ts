import { Hl7Error } from '../../lib/errors';
import type { Header } from '../../lib/protocol/dialect';
import type { SettingsOf } from '../../lib/settings';
import { V2Message } from '../../lib/v2';
import { splitBatch } from '../../lib/v2/batch';
import { headerOf } from '../../lib/v2/header';
import { recognise } from '../../lib/v2/wire';
import type { settings } from './settings';

type Settings = SettingsOf<typeof settings>;

const SEGMENT_ENDS = { cr: '\r', lf: '\n', crlf: '\r\n' };
const MISREAD = 'The text holds U+FFFD, so it may have been decoded wrongly; read files as a Buffer';

export interface Input {
  isBatch: boolean;
  /** Copies, so that a rule that fails leaves the payload as it came. */
  messages: { message: V2Message; header: Header }[];
}

export function readPayload(payload: unknown, options: Settings): Input {
  const given = recognise(payload);
  const batch = given instanceof V2Message ? undefined : splitBatch(given);
  if (batch && options.split === 'never') {
    throw new Hl7Error('UNEXPECTED_BATCH', 'The payload is a batch, and this node is set not to split');
  }
  const warnings = batch?.warnings() ?? [];
  const read = (one: V2Message | string | Buffer) => {
    const message = one instanceof V2Message ? one.clone() : V2Message.parse(one, options);
    const header = headerOf(message);
    header.warnings.push(...warnings, ...(typeof one === 'string' && one.includes('\ufffd') ? [MISREAD] : []));
    return { message, header };
  };
  return { isBatch: batch !== undefined, messages: batch ? batch.read(read) : [read(given)] };
}

export function toOutput(message: V2Message, { output, segmentEnd }: Settings): unknown {
  if (segmentEnd !== 'keep') message.content.setSegmentEnds(SEGMENT_ENDS[segmentEnd]);
  if (output === 'text') return message.toString();
  if (output === 'buffer') return message.toBuffer();
  if (output === 'xml') return message.toXml();
  return output === 'json' ? message.toJSON() : message;
}
