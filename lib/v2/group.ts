// A message and a group have their methods in common, and each makes groups, so both classes are in one file.
import { Hl7Error } from '../errors';
import { Accessors } from './accessors';
import type { Content } from './content';
import { isHeaderName } from './fields';
import {
  compareValues,
  copiedTexts,
  moveLines,
  removeLines,
  requireSegmentText,
  segmentTexts,
  sortExtents,
} from './groups/arrange';
import type { Extent } from './groups/grouping';
import { placeForFirst, placeForLast } from './groups/placement';
import { anchorOf, findExtents } from './groups/select';
import { type V2Json, segmentToJson } from './json';
import type { Range } from './line-list';
import type { Line } from './lines';
import { EVERY, type Path, badPath, parsePath } from './path';
import { V2Segment } from './segment';

/** A segment, a group, or the path of a segment. */
export type V2Part = string | V2Segment | V2Group;
/** After a part, or before one. */
export type V2Position = V2Part | { before: V2Part };

function parseSegmentPath(path: string): Path {
  const place = parsePath(path);
  if (place.field) throw badPath(path, 'a segment, such as PID or OBX[3]');
  return place;
}

/** What holds segments: a message or a group. Paths count within it. */
export abstract class SegmentContainer extends Accessors {
  /** @internal Undefined for a whole message, which then needs no grouping. */
  protected abstract range(): Range | undefined;
  /** @internal */
  protected abstract extent(): Extent;

  /** The segments of one name, or all, in order. Those of inner groups are among them. */
  segments(name?: string): V2Segment[] {
    const lines = this.content.lines().select(name === undefined ? name : parseSegmentPath(name).segment, this.range());
    return lines.map((line) => new V2Segment(this.content, line));
  }

  /** The same, without those of inner groups. */
  ownSegments(name?: string): V2Segment[] {
    const grouping = this.content.grouping();
    const extent = this.extent();
    return this.segments(name).filter(({ line }) => !extent.slot || grouping.placeOf(line).group === extent);
  }

  /** One segment, such as `PID` or `OBX[3]`. */
  segment(path: string): V2Segment | undefined {
    const { segment, occurrence } = parseSegmentPath(path);
    if (occurrence === EVERY) throw badPath(path, 'one segment; segments() gives them all');
    const line = this.content.lines().find(segment, occurrence, this.range());
    return line && new V2Segment(this.content, line);
  }

  /** The groups of a name at any depth, or one for each segment of a name. With no name, those directly within. */
  groups(name?: string): V2Group[] {
    return findExtents(this.content.grouping(), this.extent(), name).map((extent) => this.groupOf(extent));
  }

  /** Adds a segment, given as its name or raw text. By default it ends a message, and takes its place in a group. */
  addSegment(segment: string | V2Segment, position?: V2Position): V2Segment {
    const { content } = this;
    const raw = requireSegmentText(String(segment).replace(/[\r\n]+$/, ''), content);
    const isAtEnd = position === undefined && !this.range();
    const after = isAtEnd ? content.lines().last : this.lineBefore(position, raw.slice(0, 3));
    return new V2Segment(content, content.insert(raw, after));
  }

  /** Adds a copy of a group, or segments given as raw text. By default it follows the groups of its kind. */
  addGroup(group: string | string[] | V2Group, position?: V2Position): V2Group {
    const { content } = this;
    const [raw = '', ...others] =
      group instanceof V2Group ? copiedTexts(group.lines(), group.content, content) : segmentTexts(group, content);
    const first = content.insert(raw, this.lineBefore(position, raw.slice(0, 3)));
    others.reduce((previous, text) => content.insert(text, previous), first);
    return this.groupOf(content.grouping().ledBy(first));
  }

  /** Moves a segment or group of this message to a position here. By default it follows those of its kind. */
  move(part: V2Part, position?: V2Position): this {
    const lines = this.linesOf(part);
    const [first] = lines;
    if (!first || (typeof part !== 'string' && part.content !== this.content)) {
      throw new Hl7Error('NO_SUCH_SEGMENT', 'What is to be moved is not in this message');
    }
    moveLines(this.content, lines, this.lineBefore(position, first.name));
    return this;
  }

  /** Sorts what `groups(name)` gives, by the value at a path or by a comparison. Each stays within its parent. */
  sort(name: string, by: string | ((a: V2Group, b: V2Group) => number)): this {
    const extents = findExtents(this.content.grouping(), this.extent(), String(name));
    const comparing = <T>(keyOf: (group: V2Group) => T, compare: (a: T, b: T) => number) => {
      const keys = new Map(extents.map((extent) => [extent, keyOf(this.groupOf(extent))]));
      sortExtents(this.content, extents, (a, b) => compare(keys.get(a) as T, keys.get(b) as T));
    };
    if (typeof by === 'function') comparing((group) => group, by);
    else comparing((group) => group.get(by), compareValues);
    return this;
  }

  /** How many segments of a name there are, or how many repetitions a field has. */
  override count(path: string): number {
    const { segment, field } = parsePath(path);
    return field ? super.count(path) : this.countSegments(segment);
  }

  /** Removes a group, a segment (`OBX[2]`), all of a name (`NTE`) or a repetition (`PID-3[2]`), or empties a field. */
  override remove(target: V2Part): this {
    const isObject = target instanceof V2Segment || target instanceof V2Group;
    if (!isObject && parsePath(target).field) return super.remove(target);
    const lines = this.linesOf(target);
    if (target instanceof V2Group) target.lastLines = lines;
    removeLines(this.content, lines);
    return this;
  }

  /** @internal */
  protected resolve(path: string): Path {
    return parsePath(path);
  }

  /** @internal */
  protected textAt({ segment, occurrence }: Path): string {
    return this.content.lines().find(segment, occurrence, this.range())?.text ?? '';
  }

  /** @internal */
  protected countSegments(name: string): number {
    return this.content.lines().count(name, this.range());
  }

  /** @internal A further segment of a name follows the last one and what belongs to it. */
  protected lineAt({ segment, occurrence }: Path): Line {
    const { content } = this;
    const wanted = content.lines().find(segment, occurrence, this.range());
    if (wanted) return wanted;
    if (isHeaderName(segment)) throw new Hl7Error('BAD_PATH', `A message cannot take another ${segment} segment`);
    const grouping = content.grouping();
    const count = this.countSegments(segment);
    const last = content.lines().find(segment, count, this.range());
    let line = last ? grouping.ledBy(last).last : placeForFirst(grouping, this.extent(), segment);
    for (let missing = (occurrence || 1) - count; missing > 0; missing--) line = content.insert(segment, line);
    return line;
  }

  private groupOf(extent: Extent): V2Group {
    const grouping = this.content.grouping();
    const name = extent.slot?.name ?? extent.first.name;
    return new V2Group(this.content, name, anchorOf(grouping, extent), grouping.lines.select(undefined, extent));
  }

  private linesOf(part: V2Part): Line[] {
    if (part instanceof V2Segment) return [part.line];
    if (part instanceof V2Group) return part.lines();
    const { segment, occurrence } = parseSegmentPath(part);
    const list = this.content.lines();
    if (occurrence <= 0) return list.select(segment, this.range());
    const line = list.find(segment, occurrence, this.range());
    return line ? [line] : [];
  }

  /** The line after which something that starts with a segment of this name goes. */
  private lineBefore(position: V2Position | undefined, name: string): Line {
    if (position === undefined) return placeForLast(this.content.grouping(), this.extent(), name);
    const list = this.content.lines();
    const isBefore = typeof position === 'object' && position !== null && 'before' in position;
    const part = isBefore ? position.before : position;
    const found = typeof part === 'string' ? this.segment(part) : part;
    const range = found instanceof V2Group ? found.find() : found && { first: found.line, last: found.line };
    const line = range && list.has(range.first) && (isBefore ? list.next(range.first, -1) : range.last);
    if (line) return line;
    throw new Hl7Error('NO_SUCH_SEGMENT', 'The position is not in this message, or is before MSH');
  }
}

/** A group of segments, such as a result with its notes. It follows edits, and its own edits change the message. */
export class V2Group extends SegmentContainer {
  /** @internal */
  constructor(
    content: Content,
    /** As the standard names it. A segment that leads no group of the standard gives its own name. */
    readonly name: string,
    /** @internal The segment by which the group is found again after an edit. */
    private readonly anchor: Line,
    /** @internal What a removed group still reads. */
    public lastLines: Line[],
  ) {
    super(content);
  }

  /** Such as `/PATIENT_RESULT[1]/ORDER_OBSERVATION[2]`. '' once removed. */
  get groupPath(): string {
    const extent = this.find();
    return extent ? this.content.grouping().pathOf(extent.slot ? extent : extent.parent) : '';
  }

  override toString(): string {
    return this.lines().reduce((text, line) => `${text}${this.content.decode(line.text)}\r`, '');
  }

  toJSON(): V2Json {
    return { segments: this.lines().map((line) => segmentToJson(this.content, line)) };
  }

  /** @internal Undefined if the group is no longer in the message. */
  find(): Extent | undefined {
    const grouping = this.content.grouping();
    if (!grouping.lines.has(this.anchor)) return undefined;
    return (
      grouping.groupsAround(this.anchor).find(({ slot }) => slot.name === this.name) ?? grouping.ledBy(this.anchor)
    );
  }

  /** @internal */
  lines(): Line[] {
    const extent = this.find();
    return extent ? this.content.lines().select(undefined, extent) : this.lastLines;
  }

  /** @internal */
  protected override textAt(path: Path): string {
    if (this.find()) return super.textAt(path);
    return (
      this.lastLines.filter(({ name }) => name === path.segment)[path.occurrence && path.occurrence - 1]?.text ?? ''
    );
  }

  /** @internal */
  protected range(): Range {
    return this.extent();
  }

  /** @internal */
  protected extent(): Extent {
    const extent = this.find();
    if (!extent) throw new Hl7Error('NO_SUCH_SEGMENT', `This ${this.name} group has been removed from its message`);
    return extent;
  }
}
