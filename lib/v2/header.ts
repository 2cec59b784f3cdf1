import { Hl7Error } from '../errors';
import type { Header } from '../protocol/dialect';
import type { Content } from './content';
import { endsInFragment } from './continuation';
import { piece } from './delimiters';

const MESSAGE_TYPE = /^[A-Z][A-Z0-9]{2}$/;
const VERSION = /^2\.\d(\.\d)?$/;
const NOT_JOINED = 'fragments are not joined';

/** The fields of a message's MSH segment, found once. */
export class Msh {
  private readonly header: string;
  /** Where each field from MSH-2 on starts, and where one after the last would. */
  private readonly starts: number[] = [];
  /** Whether its values are all printable ASCII with no escape, and so read as they are stored. */
  readonly isLiteral: boolean = true;

  constructor(readonly content: Content) {
    const header = (this.header = content.header());
    const { field, escape } = content.delimiters;
    const fieldCode = field.charCodeAt(0);
    const escapeCode = escape.charCodeAt(0);
    for (let at = 3; at < header.length; at++) {
      const code = header.charCodeAt(at);
      if (code === fieldCode) this.starts.push(at + 1);
      else if (code < 0x20 || code > 0x7e || (code === escapeCode && this.starts.length > 1)) this.isLiteral = false;
    }
    this.starts.push(header.length + 1);
  }

  /** A field from MSH-2 on, in the message's stored form. */
  stored(field: number): string {
    if (field < 2 || field > this.starts.length) return '';
    return this.header.slice(this.starts[field - 2], (this.starts[field - 1] as number) - 1);
  }

  /** A field from MSH-3 on, or one of its components, unescaped and trimmed. */
  text(field: number, component = 0): string {
    const { content } = this;
    let stored = this.stored(field);
    if (stored === '') return '';
    if (component) stored = piece(stored, content.delimiters.component, component - 1);
    return (this.isLiteral ? stored : content.unescape(content.decode(stored))).trim();
  }
}

/** By how many fields the type and version are out of place in a header with fields too few or too many. */
export function findShift(msh: Msh, type = msh.text(9, 1), version = msh.text(12, 1)): number | undefined {
  const isTypeInPlace = MESSAGE_TYPE.test(type);
  if (isTypeInPlace && VERSION.test(version)) return undefined;
  return [-1, 1, -2, 2, -3, 3].find((shift) => {
    const hasEvent = !isTypeInPlace && MESSAGE_TYPE.test(msh.text(9 + shift, 2));
    return MESSAGE_TYPE.test(msh.text(9 + shift, 1)) && (hasEvent || VERSION.test(msh.text(12 + shift, 1)));
  });
}

/** `whole` is all of the message, where `msh` is from only its start. */
export function readHeader(msh: Msh, whole: string | Buffer): Header {
  const type = msh.text(9, 1);
  const event = msh.text(9, 2);
  const version = msh.text(12, 1);
  // A shifted message would be answered, routed and stored under the wrong values.
  const shift = findShift(msh, type, version);
  if (shift) {
    throw new Hl7Error('SHIFTED_HEADER', `The header is shifted: the message type is in MSH-${9 + shift}, not MSH-9`);
  }
  const controlId = msh.text(10);
  const sequence = msh.text(13);
  const { warning } = msh.content.source;
  const warnings = warning ? [warning] : [];
  if (sequence !== '0' && sequence !== '-1') {
    if (!type) warnings.push('MSH-9, the message type, is empty');
    if (!controlId) warnings.push('MSH-10, the control ID, is empty');
    if (!VERSION.test(version)) warnings.push('MSH-12 does not hold a version');
  }
  if (msh.stored(14) && !['', '""'].includes(msh.text(14)))
    warnings.push(`MSH-14 says that this continues another message; ${NOT_JOINED}`);
  if (endsInFragment(whole, msh.content.delimiters.field)) {
    warnings.push(`DSC says that this continues in another message; ${NOT_JOINED}`);
  }
  const application = msh.text(3);
  const facility = msh.text(4);
  return {
    version,
    type,
    event,
    topic: event ? `${type}^${event}` : type,
    controlId,
    sender: facility ? `${application}|${facility}` : application,
    time: msh.text(7, 1),
    sequence,
    acceptAck: msh.text(15),
    applicationAck: msh.text(16),
    kind: type === 'ACK' || type === 'MCF' ? 'ack' : 'data',
    warnings,
  };
}

export function headerOf({ content }: { content: Content }): Header {
  return readHeader(new Msh(content), (content.source.isPartial && content.source.bytes) || content.storedText());
}
