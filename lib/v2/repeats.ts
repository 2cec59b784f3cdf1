import { definitionsFor } from './definitions';
import { type Slot, structureNamed } from './groups/structure';
import type { V2Message } from './message';
import { EVERY, formatPath, parsePath } from './path';

/** Stand in for the structure when there is no message to go by. */
const COMMON_STRUCTURES = ['ADT_A01', 'ORU_R01', 'DFT_P03', 'VXU_V04', 'RDE_O11'];

/** A patient repeats in theory wherever results do, so only the segment and its own group are looked at. */
function repeatsIn(group: Slot, name: string): boolean {
  return group.children.some((slot) =>
    slot.children.length > 0 ? repeatsIn(slot, name) : slot.starts.has(name) && (slot.repeats || group.repeats),
  );
}

/**
 * The path with `[*]` wherever it reaches only the first of what could be several, by the standard or in this message.
 * Undefined if there is no such place.
 */
export function wildcardFor(path: string, message?: V2Message): string | undefined {
  const place = parsePath(path);
  const { segment, field } = place;
  const definitions = definitionsFor(message?.get('MSH-12.1') ?? '');
  const structures = message
    ? [message.content.grouping().root.slot]
    : COMMON_STRUCTURES.flatMap((name) => structureNamed([name], definitions) ?? []);
  const segmentRepeats =
    !place.occurrence && (structures.some((slot) => repeatsIn(slot, segment)) || (message?.count(segment) ?? 0) > 1);
  // With no component, a path stands for the whole field, with all its repetitions.
  const fieldRepeats =
    !place.repetition &&
    place.component > 0 &&
    ((definitions.segments.get(segment)?.fields[field - 1]?.rep ?? 1) !== 1 ||
      message?.segments(segment).some((each) => each.count(String(field)) > 1));
  if (!segmentRepeats && !fieldRepeats) return undefined;
  const occurrence = segmentRepeats ? EVERY : place.occurrence;
  return formatPath({ ...place, occurrence, repetition: fieldRepeats ? EVERY : place.repetition });
}
