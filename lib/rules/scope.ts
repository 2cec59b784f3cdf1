// Where a rule's paths point: into which group, and at which of several segments or repetitions.
import type { V2Message } from '../v2';
import { type SegmentContainer, V2Group } from '../v2/group';
import { anchorOf } from '../v2/groups/select';
import { pathTo } from '../v2/groups/structure';
import { EVERY, formatPath, parsePath } from '../v2/path';

/** A path and what it counts within. */
export interface Place {
  within: SegmentContainer;
  path: string;
  /** The path with `[*]` that this place is one match of. */
  pattern?: string;
}

/** The message, or one of the groups that a rule runs for. */
export class Scope {
  constructor(
    private readonly message: V2Message,
    readonly group?: V2Group,
    /** The segments that any of those groups has. */
    private readonly inner = new Set<string>(),
  ) {}

  /** Where `target` matches a `[*]`, a path in the same segment or field means that same one, unless it has a number. */
  locate(written: string, target?: Place): Place {
    const path = parsePath(written);
    const within = this.holderOf(path.segment);
    if (!target?.pattern) return { within, path: written };
    const [current, pattern] = [parsePath(target.path), parsePath(target.pattern)];
    const follow = (part: 'occurrence' | 'repetition', isSame: boolean) =>
      isSame && pattern[part] === EVERY && path[part] <= 0 ? current[part] : path[part];
    const isSameSegment = path.segment === current.segment;
    const occurrence = follow('occurrence', isSameSegment);
    const repetition = follow('repetition', isSameSegment && path.field === current.field);
    return { within, path: formatPath({ ...path, occurrence, repetition }) };
  }

  /** The nearest group that has a place for the segment, so that each result finds the OBR of its own order. */
  private holderOf(segment: string): SegmentContainer {
    const { message, group } = this;
    if (!group || this.inner.has(segment) || segment === 'NTE') return group ?? message;
    const extent = group.find();
    if (extent?.slot && pathTo(extent.slot, segment)) return group;
    for (let outer = extent?.parent; outer?.parent; outer = outer.parent) {
      if (!pathTo(outer.slot, segment)) continue;
      return new V2Group(message.content, outer.slot.name, anchorOf(message.content.grouping(), outer), []);
    }
    return segment.startsWith('Z') && message.count(segment) === 0 ? group : message;
  }
}

export function scopesOf(message: V2Message, each: string | undefined): Scope[] {
  if (!each) return [new Scope(message)];
  const groups = message.groups(each);
  const inner = new Set(groups.flatMap((group) => group.segments().map(({ name }) => name)));
  return groups.map((group) => new Scope(message, group, inner));
}

/** One place for each that `[*]` matches. */
export function expand({ within, path }: Place): Place[] {
  return path.includes('*')
    ? within.paths(path).map((each) => ({ within, path: each, pattern: path }))
    : [{ within, path }];
}
