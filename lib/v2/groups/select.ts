// Finding groups by name.
import type { Line } from '../lines';
import { badPath } from '../path';
import type { Extent, Grouping } from './grouping';
import type { Occurrence } from './match';

const SEGMENT_NAME = /^([A-Z][A-Z0-9]{2})(?:\[\*\])?$/;
const GROUP_NAME = /^[A-Z][A-Z0-9_]+$/;

function childrenOf(grouping: Grouping, extent: Extent): Occurrence[] {
  return extent.slot ? grouping.membersOf(extent).filter((member) => 'slot' in member) : [];
}

/** The groups of a name within an extent, those that the segments of a name lead, or with no name its children. */
export function findExtents(grouping: Grouping, within: Extent, name: string | undefined): Extent[] {
  if (name === undefined) return childrenOf(grouping, within);
  const segment = SEGMENT_NAME.exec(name)?.[1];
  if (segment) return grouping.lines.select(segment, within).map((line) => grouping.ledBy(line));
  if (!GROUP_NAME.test(name)) throw badPath(name, 'the name of a group or segment, such as ORDER_OBSERVATION or OBR');
  const named = (group: Occurrence): Extent[] =>
    group.slot.name === name || group.slot.schemaName === name ? [group] : childrenOf(grouping, group).flatMap(named);
  return childrenOf(grouping, within).flatMap(named);
}

/** The segment that a group cannot do without: its first required one, such as the OBR after an optional ORC. */
export function anchorOf(grouping: Grouping, extent: Extent): Line {
  const required = extent.slot?.children.find(({ isRequired }) => isRequired);
  if (!required || required.children.length > 0 || required.starts.has(extent.first.name)) return extent.first;
  return grouping.lines.find(required.name, 1, extent) ?? extent.first;
}
