// The standard's own data types, for what a profile leaves to it.
import { definitionsFor } from '../../../definitions';
import { FORMS } from '../../values';
import { type ElementType, type Part, newType } from '../model';

const VALUE_TYPE = 2;
const OBSERVATION_VALUE = 5;

/** Only the form of its numbers, dates and times is checked. At a `depth` of 0 it has no components. */
export function standardType(version: string, name: string, depth = 2): ElementType {
  const subfields = depth > 0 ? definitionsFor(version).dataTypes.get(name)?.subfields : undefined;
  const parts = (subfields ?? []).map(({ desc, datatype }, at): Part => {
    // Early versions give the time in a TS as a string.
    const type = standardType(version, name === 'TS' && at === 0 ? 'DTM' : datatype, depth - 1);
    return { name: desc.trim(), usage: 'O', min: 0, max: 1, type };
  });
  return { ...newType('Datatype', name, name, parts), isOpen: name === 'TS' || !Object.hasOwn(FORMS, name) };
}

/** Has OBX-5 take the type that OBX-2 names, unless the profile gives it a type or a mapping. */
export function mapObservationValue(segment: ElementType, version: string): void {
  const listed = segment.parts[OBSERVATION_VALUE - 1]?.type;
  if (segment.name !== 'OBX' || segment.mappings.length > 0 || !listed) return;
  if (listed.parts.length > 0 || !/^(var|\*|$)/i.test(listed.name)) return;
  const { dataTypes } = definitionsFor(version);
  const types = new Map<string, ElementType>();
  const unknown = { ...listed, isOpen: true };
  segment.mappings.push({
    position: OBSERVATION_VALUE,
    reference: VALUE_TYPE,
    typeFor(read) {
      const name = read(VALUE_TYPE);
      if (dataTypes.has(name) && !types.has(name)) types.set(name, standardType(version, name));
      return types.get(name) ?? unknown;
    },
  });
}
