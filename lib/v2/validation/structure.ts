// Segment order and cardinality.
import { type Definitions, type StructureNode, tableValues } from '../definitions';
import { eventOf, structureNames } from '../groups/structure';
import type { V2Message } from '../message';
import { Grammar } from './grammar';
import type { Remark } from './settings';

const MESSAGE_TYPES = 76;
const EVENTS = 3;

/** A segment of the message, with the path that names it. */
export interface Placed {
  name: string;
  text: string;
  occurrence: number;
  location: string;
}

const grammars = new WeakMap<StructureNode[], Grammar>();

function findStructure(message: V2Message, definitions: Definitions): [string, Grammar] | undefined {
  for (const name of structureNames(message)) {
    const nodes = definitions.messages.get(name)?.segments.segments;
    if (!nodes) continue;
    const grammar = grammars.get(nodes) ?? new Grammar(nodes);
    grammars.set(nodes, grammar);
    return [name, grammar];
  }
  return undefined;
}

function unknownStructure(message: V2Message, version: string, isNewer: boolean): Remark {
  const isKnown = (table: number, value: string) => value.startsWith('Z') || Object.hasOwn(tableValues(table), value);
  const remark = { check: 'structure', location: 'MSH-9', isDoubtful: isNewer } as const;
  if (!isKnown(MESSAGE_TYPES, message.get('MSH-9.1')))
    return { ...remark, code: '200', text: 'has no known message type' };
  if (!isKnown(EVENTS, eventOf(message))) return { ...remark, code: '201', text: 'has no known event' };
  const text = `names a message with no structure in version ${version}, so segment order was not checked`;
  return { ...remark, code: '200', text, isDoubtful: true };
}

/** `isNewer` says that the message's version is later than the definitions, and may allow more than they do. */
export function* checkStructure(
  message: V2Message,
  allSegments: Placed[],
  definitions: Definitions,
  isNewer: boolean,
): Generator<Remark> {
  const found = findStructure(message, definitions);
  if (!found) return yield unknownStructure(message, definitions.version, isNewer);
  const [structure, grammar] = found;
  const remark = { check: 'structure', code: '100' } as const;
  // From 2.8 on, PRT may follow almost any segment.
  const segments = isNewer ? allSegments.filter(({ name }) => name !== 'PRT') : allSegments;
  const names = segments.map(({ name }) => name);
  const present = new Set(names);
  const seen = new Map<string, number>();
  let counted = 0;
  for (const { at, missing } of grammar.deviations(names)) {
    const segment = segments[at];
    if (missing) {
      const place = segment ? `before ${segment.location}` : 'at the end';
      for (const { name } of segments.slice(counted, at)) seen.set(name, (seen.get(name) ?? 0) + 1);
      counted = at;
      const earlier = seen.get(missing) ?? 0;
      const location = earlier > 0 ? `${missing}[${earlier + 1}]` : missing;
      const isDoubtful = isNewer && present.has(missing);
      yield { ...remark, location, text: `is missing: ${structure} requires it ${place}`, isDoubtful };
    } else if (segment) {
      const text = grammar.has(segment.name) ? 'is out of order or repeated too often in' : 'is not a segment of';
      yield { ...remark, location: segment.location, text: `${text} ${structure}`, isDoubtful: isNewer };
    }
  }
}
