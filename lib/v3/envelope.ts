import type { Envelope, Header, ReplyRequest, Verdict } from '../protocol/dialect';
import { adoptReply } from './adopt';
import type { V3Document } from './document';
import { applyEdits, setValue } from './edit';
import { headerOf, verdictOf } from './header';
import { documentOf, V3Message } from './message';
import { buildReply } from './reply';
import type { V3LinkSettings } from './settings';
import { messageFindings, refusalOf, replyFindings } from './validate';
import { readWrapper, type V3Wrapper } from './wrapper';

export class V3Envelope implements Envelope {
  readonly bytes: Buffer;
  readonly header: Header;
  readonly message: V3Message;
  /** Apart from the message's values, which a flow could overwrite. */
  private readonly wrapper: V3Wrapper;

  constructor(
    readonly document: V3Document,
    private readonly settings: V3LinkSettings,
  ) {
    this.bytes = document.bytes;
    this.wrapper = readWrapper(document);
    this.header = headerOf(document, this.wrapper);
    this.message = new V3Message(document);
  }

  patientId(): string {
    return this.document.patientId;
  }

  verdict(): Verdict | undefined {
    return verdictOf(this.wrapper);
  }

  check(direction: 'in' | 'out' | 'reply'): ReturnType<Envelope['check']> {
    if (!this.settings.validateWrapper) return undefined;
    return refusalOf((direction === 'reply' ? replyFindings : messageFindings)(this.document, this.settings));
  }

  reply(request: ReplyRequest): Buffer {
    return buildReply(this.document, request, this.settings);
  }

  adopt(reply: unknown, request: Pick<ReplyRequest, 'stage' | 'sequence'>): Buffer {
    return adoptReply(this.wrapper, documentOf(reply, this.settings.maxXmlDepth), request, this.settings);
  }

  stamp(sequence: number): Buffer {
    return applyEdits(this.document, [setValue(this.document, 'sequenceNumber', { value: sequence })]);
  }
}
