import { Hl7Error } from '../errors';
import { OUTCOMES, type Envelope, type Header, type ReplyRequest, type Verdict } from '../protocol/dialect';
import { buildAck, stageMarks } from './ack';
import { Content } from './content';
import { writeField } from './fields';
import { Msh, readHeader } from './header';
import { checkHeader } from './header-check';
import { V2Message } from './message';
import { parsePath } from './path';
import type { DialectSettings } from './settings';
import { type Source, headOf, sourceOfBytes } from './source';
import { inCharset, recognise, wireBytes, xmlBytes } from './wire';
import { holdsV2Xml } from './xml/detect';

const PATIENT_IDS = ['PID-3.1', 'PID-2.1', 'PID-4.1'];
const REASONS = ['MSA-3', 'ERR-8', 'ERR-7', 'ERR-3.2', 'ERR-1.4.2', 'MSA-6.2', 'ERR-3.1', 'ERR-1'];

function firstValue(message: V2Message, paths: string[]): string {
  for (const path of paths) {
    const value = message.get(path);
    if (value !== '' && value !== '""') return value;
  }
  return '';
}

function verdictOf(message: V2Message): Verdict | undefined {
  const written = message.get('MSA-1.1');
  if (written === '') return undefined;
  const code = written.trim().toUpperCase();
  const outcome = /^[AC].$/.test(code) ? OUTCOMES[code.charAt(1)] : undefined;
  if (!outcome) return undefined;
  const sequence = message.get('MSA-4').trim();
  const verdict: Verdict = {
    target: message.get('MSA-2').trim(),
    code,
    outcome,
    stage: code.startsWith('C') || message.get('MSA-5').trim() === 'D' ? 'accept' : 'application',
    reason: firstValue(message, REASONS),
  };
  if (/^[+-]?\d+$/.test(sequence)) verdict.sequence = Number(sequence);
  return verdict;
}

/** The message, or the same content written with another message's delimiters. */
function inDelimitersOf(message: V2Message, other: V2Message): V2Message {
  const delimitersOf = (of: V2Message) => of.get('MSH-1') + of.get('MSH-2').slice(0, 4);
  if (delimitersOf(message) === delimitersOf(other)) return message;
  const json = message.toJSON();
  Object.assign(json.segments[0]?.fields ?? {}, { 1: other.get('MSH-1'), 2: other.get('MSH-2') });
  const converted = V2Message.fromJSON(json);
  converted.content.recode(message.charset);
  return converted;
}

export class V2Envelope implements Envelope {
  readonly header: Header;
  readonly msh: Msh;
  private readonly source: Source;
  /** All that the link reads. It is kept apart from the flow's object, so that no edit in a flow changes a reply. */
  private readonly head: V2Message;
  private judged: { verdict?: Verdict } | undefined;
  private forFlow: V2Message | undefined;

  constructor(
    readonly bytes: Buffer,
    private readonly settings: DialectSettings,
    head?: string,
  ) {
    this.source = sourceOfBytes(bytes, settings, head);
    this.head = new V2Message(new Content(headOf(this.source)));
    this.msh = new Msh(this.head.content);
    this.header = readHeader(this.msh, this.source.isPartial ? bytes : this.source.text);
  }

  get message(): V2Message {
    return (this.forFlow ??= this.newMessage());
  }

  patientId(): string {
    return firstValue(this.head, PATIENT_IDS);
  }

  verdict(): Verdict | undefined {
    return (this.judged ??= { verdict: verdictOf(this.head) }).verdict;
  }

  check(direction: 'in' | 'out' | 'reply'): ReturnType<Envelope['check']> {
    const error = this.settings.validateHeader
      ? checkHeader(this.msh, this.settings, direction === 'reply')
      : undefined;
    return error && { outcome: 'reject', error };
  }

  reply(request: ReplyRequest): Buffer {
    return this.inOwnEncoding(buildAck(this.msh, request, this.settings));
  }

  adopt(reply: unknown, { stage, sequence }: Pick<ReplyRequest, 'stage' | 'sequence'>): Buffer {
    const received = this.head;
    const given = recognise(reply);
    const message = inDelimitersOf(given instanceof V2Message ? given.clone() : V2Message.parse(given), received);
    const verdict = verdictOf(message);
    if (!verdict) throw new Hl7Error('BAD_REPLY', 'The reply has no MSA segment with a known code in MSA-1');
    const { code, delayed, asksFor } = stageMarks(stage, verdict.outcome, this.settings);
    message
      .set('MSA-1', code)
      .setRaw('MSA-2', received.getRaw('MSH-10').replace(/[\r\n]/g, ''))
      .set('MSA-4', sequence ?? '')
      .set('MSA-5', delayed);
    // A relayed reply must not ask this sender for an acknowledgement that nobody waits for.
    // Analysers put codes of their own in these fields, and those stay.
    for (const path of ['MSH-15', 'MSH-16']) {
      const written = message.get(path).trim();
      if (written ? /^(AL|ER|SU)$/i.test(written) : asksFor) message.set(path, asksFor);
    }
    if (holdsV2Xml(this.bytes)) return Buffer.from(message.toXml());
    const msh18 = received.getRaw('MSH-18');
    const recoded = inCharset(message, received.charset, msh18);
    return wireBytes(recoded === message ? message : recoded.setRaw('MSH-18', msh18));
  }

  stamp(sequence: number): Buffer {
    const { content } = this.head;
    const { isByteText, start } = content.source;
    if (!isByteText) return this.inOwnEncoding(this.newMessage().set('MSH-13', sequence).toBuffer());
    const header = content.header();
    const stamped = writeField(header, 'MSH', parsePath('MSH-13'), content.delimiters, String(sequence));
    const { bytes } = this;
    return Buffer.concat([bytes.subarray(0, start), content.encode(stamped), bytes.subarray(start + header.length)]);
  }

  /** Delimited bytes in this message's character set, as v2.xml if this message is. */
  inOwnEncoding(delimited: Buffer): Buffer {
    return holdsV2Xml(this.bytes) ? xmlBytes(delimited, this.head.charset) : delimited;
  }

  private newMessage(): V2Message {
    return new V2Message(new Content({ ...this.source }));
  }
}
