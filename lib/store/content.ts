import { Hl7Error } from '../errors';
import { digestOf } from './digest';
import type { BodyFormat, Content } from './records';
import { createV2Dialect } from '../v2/dialect';
import { createV3Dialect } from '../v3/dialect';
import type { Dialect, Envelope } from '../protocol/dialect';

/** What the store keeps of a body. `envelope` is absent if the bytes could not be read as HL7. */
export function contentOf(body: Buffer, format: BodyFormat, envelope?: Envelope): Content {
  const header = envelope?.header;
  return {
    body,
    format,
    charset: envelope?.message.charset ?? '',
    digest: digestOf(body),
    topic: header?.topic ?? '',
    controlId: header?.controlId ?? '',
    patientId: envelope?.patientId() ?? '',
    sender: header?.sender ?? '',
  };
}

export function firstMessage(dialect: Dialect, bytes: Buffer): Envelope {
  const [envelope] = dialect.read(bytes).messages;
  if (!envelope) throw new Hl7Error('EMPTY_BATCH', 'The batch holds no message');
  return envelope;
}

const plainDialects = new Map<string, Dialect>();

/** For where no link says how to read a message. */
export function plainDialect(protocol: 'v2' | 'v3', charset = ''): Dialect {
  const key = `${protocol} ${charset}`;
  let dialect = plainDialects.get(key);
  if (!dialect) {
    dialect = protocol === 'v2' ? createV2Dialect({ charset }) : createV3Dialect({});
    plainDialects.set(key, dialect);
  }
  return dialect;
}
