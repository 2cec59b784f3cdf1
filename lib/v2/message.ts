import { Hl7Error } from '../errors';
import { Accessors } from './accessors';
import { splitBatch } from './batch';
import { Content } from './content';
import type { CharsetOptions } from './detect-charset';
import { isHeaderName } from './fields';
import { type V2Json, segmentToJson, textFromJson } from './json';
import { type Line, hasSegmentName } from './lines';
import { type Path, badPath, parsePath } from './path';
import { V2Segment } from './segment';
import { sourceOfBytes, sourceOfString } from './source';

const NO_OPTIONS: CharsetOptions = {};

/** An HL7 v2 message. It reads no further than it is asked to, and keeps every byte that is not edited. */
export class V2Message extends Accessors {
  /** Reads one message. A Buffer is kept, not copied, and must not be changed afterwards. */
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

  /** The character set that `toBuffer` writes. Setting MSH-18 changes it. */
  get charset(): string {
    return this.content.charset;
  }

  /** The segments of one name, or all, in order. */
  segments(name?: string): V2Segment[] {
    const { content } = this;
    const lines = name === undefined ? content.all() : content.named(this.resolveSegment(name).segment);
    return lines.map((line) => new V2Segment(content, line));
  }

  /** One segment, such as `PID` or `OBX[3]`. */
  segment(path: string): V2Segment | undefined {
    const { segment, occurrence } = this.resolveSegment(path);
    const line = this.content.named(segment)[occurrence && occurrence - 1];
    return line && new V2Segment(this.content, line);
  }

  /** Adds a segment, given as its name or its raw text, at the end or after another. */
  addSegment(segment: string | V2Segment, after?: string | V2Segment): V2Segment {
    const { content } = this;
    const raw = String(segment).replace(/[\r\n]+$/, '');
    const isSegment = hasSegmentName(raw, 0) && (raw.length === 3 || raw[3] === content.delimiters.field);
    if (!isSegment || /[\r\n]/.test(raw) || isHeaderName(raw.slice(0, 3))) {
      throw new Hl7Error('BAD_VALUE', 'A new segment is one line, such as NTE or NTE|1||text, and not a header');
    }
    const position = after === undefined ? content.all().length : this.positionOf(after) + 1;
    return new V2Segment(content, content.insert(raw, position));
  }

  /** How many segments of a name there are, or how many repetitions a field has. */
  override count(path: string): number {
    const { segment, field } = parsePath(path);
    return field ? super.count(path) : this.content.named(segment).length;
  }

  /** Removes a segment (`OBX[2]`), all of a name (`NTE`) or a repetition (`PID-3[2]`), or empties a field. */
  override remove(target: string | V2Segment): this {
    const { content } = this;
    if (target instanceof V2Segment) {
      content.remove(target.line);
      return this;
    }
    const { segment, occurrence, field } = parsePath(target);
    if (field) return super.remove(target);
    const lines = content.named(segment);
    for (const line of occurrence ? lines.slice(occurrence - 1, occurrence) : [...lines]) content.remove(line);
    return this;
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

  /** @internal What `console.log` and a debug node's console output show. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString().replace(/\r\n?/g, '\n');
  }

  /** @internal */
  protected resolve(path: string): Path {
    return parsePath(path);
  }

  /** @internal */
  protected textAt(path: Path): string {
    return this.content.segmentText(path.segment, path.occurrence);
  }

  /** @internal A further segment of a name goes after the last one and its notes; the first goes at the end. */
  protected lineAt({ segment, occurrence }: Path): Line {
    const { content } = this;
    const lines = content.all();
    const existing = content.named(segment);
    const wanted = existing[occurrence && occurrence - 1];
    if (wanted) return wanted;
    if (isHeaderName(segment)) throw new Hl7Error('BAD_PATH', `A message cannot take another ${segment} segment`);
    const last = existing.at(-1);
    let position = last ? lines.lastIndexOf(last) + 1 : lines.length;
    while (lines[position]?.name === 'NTE') position++;
    for (let missing = occurrence - existing.length; missing > 1; missing--) content.insert(segment, position++);
    return content.insert(segment, position);
  }

  private resolveSegment(path: string): Path {
    const place = parsePath(path);
    if (place.field) throw badPath(path, 'a segment, such as PID or OBX[3]');
    return place;
  }

  private positionOf(segment: string | V2Segment): number {
    const line = (typeof segment === 'string' ? this.segment(segment) : segment)?.line;
    const position = line ? this.content.all().indexOf(line) : -1;
    if (position < 0) throw new Hl7Error('NO_SUCH_SEGMENT', 'The segment to add after is not in this message');
    return position;
  }
}
