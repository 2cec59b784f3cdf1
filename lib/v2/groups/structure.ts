// The structure of a message type, in the form that grouping needs.
import { type Definitions, type StructureNode, definitionsFor, schemaGroupNames, tableValues } from '../definitions';
import { DEFAULT_VERSION } from '../version';

/** Lists the events that share each structure. */
const STRUCTURES = 354;

/** A place in a structure: for a segment, for a choice of segments, or for a group, which has `children`. */
export interface Slot {
  name: string;
  /** The name in v2.xml, which differs only in version 2.3.1. */
  schemaName: string;
  isRequired: boolean;
  repeats: boolean;
  children: Slot[];
  /** For each segment that can come first here, the indexes of the children that lead down to it. */
  starts: Map<string, number[]>;
}

/** A message, or what else reads its fields. */
export interface FieldReader {
  get(path: string): string;
}

const UNKNOWN: Slot = { name: '', schemaName: '', isRequired: true, repeats: false, children: [], starts: new Map() };
const structures = new WeakMap<StructureNode[], Slot>();

/** The indexes of the children that lead to a segment's place: the least deep one, in a required group if possible. */
export function pathTo(group: Slot, name: string): number[] | undefined {
  let best: { path: number[]; cost: number } | undefined;
  for (const [index, child] of group.children.entries()) {
    const rest = child.children.length > 0 ? pathTo(child, name) : child.starts.get(name);
    const cost = rest ? 2 * rest.length + (child.isRequired || rest.length === 0 ? 0 : 1) : Infinity;
    if (rest && cost < (best?.cost ?? Infinity)) best = { path: [index, ...rest], cost };
  }
  return best?.path;
}

function groupSlot(name: string, nodes: StructureNode[], isRequired: boolean, repeats: boolean): Slot {
  const children = nodes.flatMap(slotsOf);
  const starts = new Map<string, number[]>();
  for (const [index, child] of children.entries()) {
    for (const [segment, path] of child.starts) if (!starts.has(segment)) starts.set(segment, [index, ...path]);
    if (child.isRequired) break;
  }
  const group = {
    name,
    schemaName: name,
    isRequired: isRequired && children.some((child) => child.isRequired),
    repeats,
    children,
    starts,
  };
  // Many senders leave out an order's ORC.
  const request = children[0]?.name === 'ORC' && !starts.has('OBR') && pathTo(group, 'OBR');
  if (request) starts.set('OBR', request);
  return group;
}

function slotsOf(node: StructureNode): Slot[] {
  const [name, isRequired, repeats] = [node.name ?? '', node.min > 0, node.max !== 1];
  if (node.children) return [groupSlot(name, node.children, isRequired, repeats)];
  const options = node.compounds ?? [node];
  if (options.some((option) => option.children)) return options.flatMap((option) => slotsOf({ ...option, min: 0 }));
  const starts = new Map(options.map((option): [string, number[]] => [option.name ?? '', []]));
  return [{ name, schemaName: name, isRequired, repeats, children: [], starts }];
}

/** Version 2.1 names the event only in EVN. */
export function eventOf(message: FieldReader): string {
  return message.get('MSH-9.2') || message.get('EVN-1.1');
}

/** The structures that the standard's table lists for an event. */
export function sharedStructures(type: string, event: string): string[] {
  const listed = Object.entries(tableValues(STRUCTURES));
  return listed
    .filter(([name, events]) => event && name.startsWith(`${type}_`) && events.includes(event))
    .map(([name]) => name);
}

/** The names under which the message's structure may be defined, best first. */
export function* structureNames(message: FieldReader): Generator<string> {
  const type = message.get('MSH-9.1');
  const event = eventOf(message);
  yield `${type}_${event}`;
  yield message.get('MSH-9.3');
  yield* sharedStructures(type, event);
  if (type === 'ACK' || !event) yield type;
}

function groupsIn({ children }: Slot): Slot[] {
  return children.flatMap((slot) => (slot.children.length > 0 ? [slot, ...groupsIn(slot)] : []));
}

/** The first of these structures that the definitions have. */
export function structureNamed(names: Iterable<string>, definitions: Definitions): Slot | undefined {
  for (const name of names) {
    const nodes = definitions.messages.get(name)?.segments.segments;
    if (nodes?.[0]?.name !== 'MSH') continue;
    let structure = structures.get(nodes);
    if (!structure) {
      structures.set(nodes, (structure = groupSlot(name, nodes, true, false)));
      const schemaNames = schemaGroupNames(definitions, name);
      groupsIn(structure).forEach((group, at) => (group.schemaName = schemaNames[at] ?? group.name));
    }
    return structure;
  }
  return undefined;
}

/** A message that its version does not define is read by the default version, or else as the first of its type. */
export function structureOf(message: FieldReader): Slot {
  const own = definitionsFor(message.get('MSH-12.1').trim());
  const ofItsType = () => [...own.messages.keys()].filter((name) => name.startsWith(`${message.get('MSH-9.1')}_`));
  return (
    structureNamed(structureNames(message), own) ??
    structureNamed(structureNames(message), definitionsFor(DEFAULT_VERSION)) ??
    structureNamed(ofItsType(), own) ??
    UNKNOWN
  );
}
