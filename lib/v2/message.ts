import { Hl7Error } from '../errors';
import { splitBatch } from './batch';
import { Content } from './content';
import type { CharsetOptions } from './detect-charset';
import { type V2Difference, diffContents } from './diff';
import { SegmentContainer } from './group';
import type { Extent } from './groups/grouping';
import { type V2Json, segmentToJson, textFromJson } from './json';
import type { Path } from './path';
import { sourceOfBytes, sourceOfString } from './source';
import { xmlOf } from './xml/write';

const NO_OPTIONS: CharsetOptions = {};

/** An HL7 v2 message. It reads no further than it is asked to, and keeps every byte that is not edited. */
export class V2Message extends SegmentContainer {
  /** Reads one message, delimited or in v2.xml. A Buffer is kept, not copied, and must not be changed afterwards. */
  static parse(input: string | Buffer, options: CharsetOptions = NO_OPTIONS): V2Message {
    if (typeof input === 'string') return new V2Message(new Content(sourceOfString(input, options)));
    if (!Buffer.isBuffer(input)) throw new Hl7Error('BAD_PAYLOAD', 'An HL7 v2 message is read from text or a Buffer');
    return new V2Message(new Content(sourceOfBytes(input, options)));
  }

  /** Reads every message of a file or batch. */
  static parseAll(input: string | Buffer, options: CharsetOptions = NO_OPTIONS): V2Message[] {
    return splitBatch(input)?.read((part) => V2Message.parse(part, options)) ?? [V2Message.parse(input, options)];
  }

  static fromJSON(json: V2Json): V2Message {
    return V2Message.parse(textFromJson(json));
  }

  /** The fields that differ, in order. Segments that were inserted or removed do not shift the others. */
  static diff(before: V2Message | string | Buffer, after: V2Message | string | Buffer): V2Difference[] {
    const contentOf = (given: typeof before) => (given instanceof V2Message ? given : V2Message.parse(given)).content;
    return diffContents(contentOf(before), contentOf(after));
  }

  /** The character set that `toBuffer` writes. Setting MSH-18 changes it. */
  get charset(): string {
    return this.content.charset;
  }

  /** A copy that can be edited on its own. */
  clone(): V2Message {
    return new V2Message(this.content.clone());
  }

  override toString(): string {
    const { content } = this;
    const stored = content.storedText();
    const { isByteText, bytes } = content.source;
    if (isByteText) return content.decode(stored.startsWith('\xef\xbb\xbf') ? stored.slice(3) : stored);
    return bytes ? stored.replace(/^\ufeff/, '') : stored;
  }

  /** The message's bytes, in a Buffer of their own. */
  toBuffer(): Buffer {
    const { content } = this;
    return content.source.bytes ? Buffer.from(content.source.bytes) : content.encode(content.storedText());
  }

  toJSON(): V2Json {
    return { segments: this.content.all().map((line) => segmentToJson(this.content, line)) };
  }

  /** The message in v2.xml, HL7's XML encoding. `parse` reads it too. */
  toXml(): string {
    return xmlOf(this.content, this);
  }

  /** @internal What `console.log` and a debug node's console output show. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString().replace(/\r\n?/g, '\n');
  }

  /** @internal */
  protected override textAt(path: Path): string {
    return this.content.segmentText(path.segment, path.occurrence);
  }

  /** @internal */
  protected range(): undefined {
    return undefined;
  }

  /** @internal */
  protected extent(): Extent {
    return this.content.grouping().root;
  }
}
