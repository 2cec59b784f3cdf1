// Finds each segment's place in the groups of a profile.
import { type ElementType, type Part, holdsSegments } from './model';

/** Where a segment stands, with the places of the groups around it. */
export interface Place {
  outer: Place | undefined;
  group: ElementType;
  /** An index into the group's parts. */
  at: number;
  /** How often that part has occurred in this instance of the group. */
  count: number;
  /** Nothing precedes it in this instance of the group. */
  isFirst: boolean;
  /** The same object for all that lie in one instance of the group. */
  instance: object;
}

/** One way to place the segments so far, newest first. `place` is that of the last segment that has one. */
interface Reading {
  place: Place;
  isPlaced: boolean;
  earlier?: Reading;
}

const isRequired = ({ usage }: Part) => usage === 'R';

/**
 * The places for a segment in a part, which is to stand at `place`. When not `isStrict`, a group may also start with any
 * of the segments before its first inner group, as in NIST's validator.
 */
function enter(place: Place, { type }: Part, name: string, isStrict: boolean, found: Place[]): void {
  if (!holdsSegments(type)) {
    if (type.name === name) found.push(place);
    return;
  }
  const instance = {};
  const startsWithGroup = type.parts[0]?.type.kind === 'Group';
  let hasPassedRequired = false;
  for (const [at, part] of type.parts.entries()) {
    if (hasPassedRequired && (isStrict || (part.type.kind === 'Group' && !startsWithGroup))) return;
    if (mayHold(part, name) && !(isStrict && part.usage === 'X')) {
      enter({ outer: place, group: type, at, count: 1, isFirst: true, instance }, part, name, isStrict, found);
    }
    hasPassedRequired ||= isRequired(part);
  }
}

const segmentNames = new WeakMap<ElementType, Set<string>>();

function namesIn(type: ElementType): Set<string> {
  let names = segmentNames.get(type);
  if (!names) {
    names = new Set(holdsSegments(type) ? type.parts.flatMap((part) => [...namesIn(part.type)]) : [type.name]);
    segmentNames.set(type, names);
  }
  return names;
}

function mayHold({ type }: Part, name: string): boolean {
  return type.kind === 'Segment' ? type.name === name : namesIn(type).has(name);
}

export function hasSegment(root: ElementType, name: string): boolean {
  return namesIn(root).has(name);
}

/** The places that may follow, nearest first. When `isStrict`, only those that break no rule. */
function placesAfter(last: Place, name: string, isStrict: boolean): Place[] {
  const found: Place[] = [];
  for (let place: Place | undefined = last; place; place = place.outer) {
    const { outer, group, instance } = place;
    for (let at = place.at, part; (part = group.parts[at]); at++) {
      const count = at === place.at ? place.count + 1 : 1;
      // One too many of the segment that started a group starts another group.
      const isSurplus = count > part.max && (isStrict || (count > 1 && place === last && place.isFirst && outer));
      if (mayHold(part, name) && !isSurplus && !(isStrict && part.usage === 'X')) {
        enter({ outer, group, at, count, isFirst: false, instance }, part, name, isStrict, found);
      }
      if (isStrict && count === 1 && isRequired(part)) return found;
    }
  }
  return found;
}

function isComplete(place: Place | undefined): boolean {
  return !place || (!place.group.parts.slice(place.at + 1).some(isRequired) && isComplete(place.outer));
}

/** Every reading that breaks no rule is followed, since only later segments may show which group one belongs to. */
function advance(readings: Reading[], name: string): Reading[] {
  const advanced: Reading[] = [];
  for (const earlier of readings) {
    for (const place of placesAfter(earlier.place, name, true)) {
      const isKnown = advanced.some((other) => other.place.group === place.group && other.place.at === place.at);
      if (!isKnown) advanced.push({ place, isPlaced: true, earlier });
    }
  }
  const [best] = readings;
  if (advanced.length > 0 || !best) return advanced;
  const [place] = placesAfter(best.place, name, false);
  if (place) return [{ place, isPlaced: true, earlier: best }];
  return readings.map((earlier) => ({ place: earlier.place, isPlaced: false, earlier }));
}

/** A place for each segment, or undefined for one that has none. */
export function placeSegments(root: ElementType, names: string[]): (Place | undefined)[] {
  const start = { outer: undefined, group: root, at: 0, count: 0, isFirst: true, instance: root };
  const readings = names.reduce(advance, [{ place: start, isPlaced: false }]);
  const places: (Place | undefined)[] = [];
  let reading = readings.find(({ place }) => isComplete(place)) ?? readings[0];
  for (; reading?.earlier; reading = reading.earlier) places.push(reading.isPlaced ? reading.place : undefined);
  return places.reverse();
}
