import type { Location, Reference } from '@medplum/fhirtypes';
import { fixedConcept, list, terminology } from '../elements';
import type { Entry, Identity } from '../entries';
import type { Value } from '../field';
import { ei } from './ei';
import { hdIdentifiers } from './hd';

/** From the outside in: how far each level's component is from the point of care's, and its physical type. */
const LEVELS: [distance: number, physicalType?: string][] = [
  [3, 'si'],
  [6, 'bu'],
  [7, 'lvl'],
  [0],
  [1, 'ro'],
  [2, 'bd'],
];

/** A Location for each level, each part of the one before. Returns the innermost, which also gets `more`. */
export function locationIn(
  value: Value,
  pointOfCare: number,
  more: Partial<Location> = {},
): Reference<Location> | undefined {
  const { entries, sender } = value.conversion;
  const levels = LEVELS.filter(([distance]) => !value.at(pointOfCare + distance).isEmpty);
  // Every hospital has a room 1, so a level is known by all that lie around it.
  const identity: Identity = [value.at(pointOfCare + 3).isEmpty ? sender : ''];
  let entry: Entry<Location> | undefined;
  for (const [at, [distance, physicalType]] of levels.entries()) {
    const hd = value.at(pointOfCare + distance);
    const details = at === levels.length - 1 ? more : {};
    identity.push(physicalType, hd.peek());
    const location: Location = {
      resourceType: 'Location',
      name: hd.at(1).text,
      mode: 'instance',
      physicalType: physicalType ? fixedConcept(terminology('location-physical-type'), physicalType) : undefined,
      partOf: entry?.reference,
      ...details,
      identifier: list(hdIdentifiers(hd), details.identifier),
    };
    entry = entries.addOnce(location, identity, details.operationalStatus ? 'update' : 'create');
  }
  if (entry || !(more.description || more.address || more.identifier?.length)) return entry?.reference;
  return value.conversion.addShared<Location>({ resourceType: 'Location', ...more });
}

export function pl(value: Value, more?: Partial<Location>): Reference<Location> | undefined {
  if (value.isEmpty && !more) return undefined;
  return locationIn(value, 1, { description: value.at(9).text, identifier: list(ei(value.at(10))), ...more });
}
