import { Accessors } from './accessors';
import type { Content } from './content';
import { type V2SegmentJson, segmentToJson } from './json';
import type { Line } from './lines';
import { type Path, badPath, tryParsePath } from './path';

/** One segment of a message. Its paths start at the field, as in `5.1`, and its edits change the message. */
export class V2Segment extends Accessors {
  /** @internal */
  constructor(
    content: Content,
    /** @internal */ readonly line: Line,
  ) {
    super(content);
  }

  get name(): string {
    return this.line.name;
  }

  /** The groups that hold the segment, such as `/PATIENT_RESULT[1]/ORDER_OBSERVATION[2]`, or `/`. '' once removed. */
  get groupPath(): string {
    const grouping = this.content.grouping();
    return grouping.lines.has(this.line) ? grouping.pathOf(grouping.placeOf(this.line).group) : '';
  }

  override toString(): string {
    return this.content.decode(this.line.text);
  }

  toJSON(): V2SegmentJson {
    return segmentToJson(this.content, this.line);
  }

  /** @internal */
  protected resolve(written: string): Path {
    const path = tryParsePath(written);
    if (!path || path.occurrence || (path.segment && path.segment !== this.name)) {
      throw badPath(written, `a path within ${this.name}, such as 5 or 3[2].1; numbers start at 1`);
    }
    return { ...path, segment: this.name };
  }

  /** @internal */
  protected textAt(): string {
    return this.line.text;
  }

  /** @internal */
  protected lineAt(): Line {
    return this.line;
  }

  /** @internal */
  protected countSegments(): number {
    return 1;
  }
}
