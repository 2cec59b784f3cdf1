import { isUtf8 } from 'node:buffer';
import { Hl7Error } from '../errors';
import { UTF8, WINDOWS_1252 } from './charset-names';
import { decode, fromByteText, isPlain, isWide, toByteText, tryEncode } from './charsets';
import { joinContinuations, writtenText } from './continuation';
import type { Delimiters } from './delimiters';
import { declaredCharset } from './detect-charset';
import { unescapeText } from './escapes';
import { readField, writeField } from './fields';
import { Grouping } from './groups/grouping';
import { structureOf } from './groups/structure';
import { LOOKAHEAD } from './line-feeds';
import { LineList } from './line-list';
import { type Line, findSegment, keepLastBlank, paddingOf, segmentEnd, skipFiller, splitLines } from './lines';
import { type Path, parsePath } from './path';
import type { Source } from './source';

const MSH_18 = parsePath('MSH-18');
const ORC_1 = parsePath('ORC-1');
const PRIOR_RESULT_CODES = ['PR', 'RE'];
/** The fields that say which structure a message has. */
const NAMES_STRUCTURE: Record<string, number[] | undefined> = { MSH: [9, 12], EVN: [1] };

/** Kept beside each message, not in it, so that cloning does not copy the standard's definitions. */
const groupings = new WeakMap<Content, Grouping>();

/**
 * The segments of one message in their stored form, which is byte text if the message came as bytes.
 * It is split into lines only for an edit or a walk. All state is plain data, so that Node-RED can clone it.
 */
export class Content {
  private list: LineList | undefined = undefined;
  private unsplitHeader: string | undefined = undefined;

  constructor(readonly source: Source) {}

  get delimiters(): Delimiters {
    return this.source.delimiters;
  }

  get charset(): string {
    if (this.source.charset) return this.source.charset;
    const declared = declaredCharset(this.msh18(), this.delimiters.repetition);
    return declared && !isWide(declared) ? declared : UTF8;
  }

  header(): string {
    if (this.list) return this.list.first.text;
    const { text, start, delimiters } = this.source;
    return (this.unsplitHeader ??= text.slice(start, segmentEnd(text, start, delimiters.field)));
  }

  /** The stored text of a segment, or '' if there is none. */
  segmentText(name: string, occurrence: number): string {
    if (this.list || occurrence > 1) return this.lines().find(name, occurrence)?.text ?? '';
    if (name === 'MSH') return this.header();
    const { text, isPartial, bytes, delimiters } = this.source;
    const start = findSegment(text, this.source.start, name, delimiters.field);
    const end = start < 0 ? 0 : segmentEnd(text, start, delimiters.field);
    const next = skipFiller(text, end);
    if (isPartial) {
      const mayLieBeyond = start < 0 ? bytes?.includes(name, text.length - LOOKAHEAD) : next + LOOKAHEAD >= text.length;
      if (mayLieBeyond) return this.loadRest().segmentText(name, occurrence);
    }
    if (name === 'ADD' || text.startsWith('ADD', next)) return this.lines().find(name, occurrence)?.text ?? '';
    return start < 0 ? '' : text.slice(start, end);
  }

  lines(): LineList {
    if (!this.list) {
      const { text, start, delimiters } = this.loadRest().source;
      this.list = new LineList(joinContinuations(splitLines(text, start, delimiters.field)));
    }
    return this.list;
  }

  all(): Line[] {
    return this.lines().select();
  }

  named(name: string): Line[] {
    return this.lines().select(name);
  }

  grouping(): Grouping {
    let grouping = groupings.get(this);
    if (!grouping) {
      const read = (text: string, path: Path) => readField(text, path.segment, path, this.delimiters);
      const get = (written: string) => read(this.segmentText(parsePath(written).segment, 0), parsePath(written));
      const isNewOrder = (orc: Line) => !PRIOR_RESULT_CODES.includes(read(orc.text, ORC_1));
      groupings.set(this, (grouping = new Grouping(this.lines(), structureOf({ get }), isNewOrder)));
    }
    return grouping;
  }

  /** Stored text as ordinary text, still escaped. */
  decode(stored: string): string {
    return this.source.isByteText ? fromByteText(stored, this.charset) : stored;
  }

  unescape(raw: string): string {
    const { delimiters } = this.source;
    if (delimiters.escape === '' || !raw.includes(delimiters.escape)) return raw;
    return unescapeText(raw, delimiters, (bytes) => {
      const { charset } = this;
      const isUnicodeOrAscii = charset === UTF8 || charset === 'ASCII' || isWide(charset);
      return decode(bytes, isUnicodeOrAscii ? (isUtf8(bytes) ? UTF8 : WINDOWS_1252) : charset);
    });
  }

  /** Ordinary text in the stored form, or undefined if the character set lacks one of its characters. */
  tryStore(text: string): string | undefined {
    if (isPlain(text)) return text;
    const bytes = tryEncode(text, this.charset);
    if (!bytes) return undefined;
    return this.source.isByteText ? toByteText(bytes.toString('latin1'), this.charset) : text;
  }

  write(line: Line, path: Path, raw: string): void {
    const stored = this.store(raw);
    const text = writeField(line.text, line.name, path, this.delimiters, stored);
    if (text === line.text) return;
    line.text = keepLastBlank(text, this.delimiters.field);
    line.continuations = undefined;
    this.source.bytes = undefined;
    if (line.name === 'MSH' && path.field === MSH_18.field) this.followMsh18();
    if (NAMES_STRUCTURE[line.name]?.includes(path.field)) groupings.delete(this);
    const list = this.lines();
    if (line.name === 'ORC' && list.has(line)) groupings.get(this)?.matchAfter(list.next(line, -1) as Line);
  }

  /** Adds a segment, given as raw text. */
  insert(raw: string, after: Line): Line {
    return this.put({ name: raw.slice(0, 3), text: this.store(raw), end: '', block: 0 }, after);
  }

  /** Puts a line that is not in the message after one that is. */
  put(line: Line, after: Line): Line {
    const list = this.lines();
    const lineEnd = /\r\n?|\n/.exec(list.first.end)?.[0] ?? '\r';
    line.end = lineEnd;
    if (after === list.last) {
      // Whatever followed the last segment, even nothing, now follows the new one.
      const padding = paddingOf(after.end);
      [after.end, line.end] = [padding + lineEnd, after.end.slice(padding.length)];
    }
    list.insert(line, after);
    groupings.get(this)?.matchAfter(after);
    this.source.bytes = undefined;
    return line;
  }

  remove(line: Line): void {
    const list = this.lines();
    if (!list.has(line)) return;
    const previous = list.next(line, -1);
    if (!previous) throw new Hl7Error('BAD_PATH', 'The MSH segment cannot be removed or moved');
    list.remove(line);
    groupings.get(this)?.matchAfter(previous, line);
    this.source.bytes = undefined;
  }

  /** From now on the message is written in this character set, or as MSH-18 says. */
  recode(charset: string | undefined): void {
    this.decodeAll();
    this.source.charset = charset;
    this.source.bytes = undefined;
  }

  clone(): Content {
    const copy = new Content({ ...this.source });
    copy.list = this.list && new LineList(this.all().map((line) => ({ ...line })));
    return copy;
  }

  /** The whole message in its stored form. */
  storedText(): string {
    const { text, start } = this.loadRest().source;
    if (!this.list) return text;
    const written = this.all().map((line) => writtenText(line, this.delimiters.field) + line.end);
    return text.slice(0, start) + written.join('');
  }

  /** Gives every segment this end, and drops whatever else lies before, between and after them. */
  setSegmentEnds(segmentEnd: string): void {
    for (const line of this.all()) {
      line.end = segmentEnd;
      line.continuations = line.continuations?.map(({ at }) => ({ at, after: segmentEnd }));
    }
    Object.assign(this.source, { start: 0, bytes: undefined });
  }

  /** Stored text as bytes in the message's character set. */
  encode(stored: string): Buffer {
    if (this.source.isByteText) return Buffer.from(stored, 'latin1');
    const { charset } = this;
    const bytes = tryEncode(charset === UTF8 || isWide(charset) ? stored : stored.replace(/^\ufeff/, ''), charset);
    if (bytes) return bytes;
    throw new Hl7Error('UNENCODABLE', `${this.unencodablePlace()} holds a character that ${charset} does not have`);
  }

  private unencodablePlace(): string {
    const fails = (text: string) => !tryEncode(text, this.charset);
    const line = this.all().find(({ text }) => fails(text));
    if (!line) return 'The message';
    const occurrence = this.named(line.name).indexOf(line) + 1;
    const field = line.text.split(this.delimiters.field).findIndex(fails) + (line.name === 'MSH' ? 1 : 0);
    return `${line.name}${occurrence > 1 ? `[${occurrence}]` : ''}-${field}`;
  }

  /** Text that the character set lacks is kept, since MSH-18 may yet be changed; it fails when it is written. */
  private store(text: string): string {
    if (!this.source.isByteText) return text;
    const stored = this.tryStore(text);
    if (stored === undefined) this.decodeAll();
    return stored ?? text;
  }

  private msh18(): string {
    return readField(this.header(), 'MSH', MSH_18, this.delimiters);
  }

  private followMsh18(): void {
    const declared = declaredCharset(this.msh18(), this.delimiters.repetition);
    if (declared && declared !== this.source.charset) this.recode(undefined);
  }

  private decodeAll(): void {
    const { source } = this;
    if (!source.isByteText) return;
    for (const line of this.all()) {
      if (!isPlain(line.text)) line.continuations = undefined;
      line.text = this.decode(line.text);
      line.end = line.end.replaceAll('\xef\xbb\xbf', '');
    }
    source.text = source.text.slice(0, source.start).replaceAll('\xef\xbb\xbf', '');
    source.start = source.text.length;
    source.isByteText = false;
  }

  private loadRest(): this {
    const { source } = this;
    if (source.isPartial && source.bytes) {
      source.text = toByteText(source.bytes.toString('latin1'), this.charset);
      source.isPartial = false;
    }
    return this;
  }
}
