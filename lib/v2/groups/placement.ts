// Where a new segment goes.
import type { Line } from '../lines';
import type { Extent, Grouping } from './grouping';
import { type Occurrence, match } from './match';
import { type Slot, pathTo } from './structure';

/** The line to insert after, to reach a slot within a group. `inFirst` picks the first inner group, not the last. */
function afterSlot(grouping: Grouping, group: Occurrence, [wanted = 0, ...deeper]: number[], inFirst: boolean): Line {
  const { lines } = grouping;
  let inner: Occurrence | undefined;
  let line = group.last;
  for (let isInGroup = true; isInGroup;) {
    const child = grouping.childAt(group, line);
    const index = child?.index ?? grouping.placeOf(line).index;
    if (index < wanted || (index === wanted && (!child || deeper.length === 0))) break;
    if (index === wanted) inner = child;
    if (inner && !inFirst) break;
    const first = child?.first ?? line;
    isInGroup = first !== group.first;
    line = lines.next(first, -1) as Line;
  }
  return inner ? afterSlot(grouping, inner, deeper, inFirst) : line;
}

/** Whether a segment could follow the message's last one without starting a second group of a name, or a prior result. */
function fitsAtEnd(grouping: Grouping, name: string): boolean {
  const { last } = grouping.root;
  const found = match(grouping.placeOf(last), name, true);
  if (!found) return false;
  const [index = 0] = found.path;
  const isRepeat = grouping.childAt(found.group, last)?.index === index;
  return !isRepeat && found.group.slot.children[index]?.name !== 'PRIOR_RESULT';
}

/** The line after which the first segment of a name goes. One that has no place goes at the end. */
export function placeForFirst(grouping: Grouping, extent: Extent, name: string): Line {
  const path = extent.slot && pathTo(extent.slot, name);
  if (!path || (extent === grouping.root && fitsAtEnd(grouping, name))) return extent.last;
  return afterSlot(grouping, extent, path, true);
}

/** The line after which a segment is added to a group: after those of its kind that the group has. */
export function placeForLast(grouping: Grouping, extent: Extent, name: string): Line {
  if (!extent.slot) return extent.last;
  const path = pathTo(extent.slot, name) ?? [];
  // A segment that starts a repeating group goes after the last such group, not into it.
  let { slot } = extent;
  const depth = path.findIndex((index) => {
    slot = slot.children[index] as Slot;
    return slot.repeats && slot.starts.has(name);
  });
  const toGroup = depth < 0 ? path : path.slice(0, depth + 1);
  return path.length > 0 ? afterSlot(grouping, extent, toGroup, false) : extent.last;
}
