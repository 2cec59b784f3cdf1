// A conformance profile in one form, whichever format it was read from, and the elements of a message that follow it.
import type { Report } from '../settings';
import type { Placed } from '../structure';

/** Required, conditional, not supported or optional. A message shows no difference between RE, O and B. */
export type Usage = 'R' | 'C' | 'X' | 'O';

/** What a profile says of one place: a group or segment in a group, a field in a segment, or a component. */
export interface Part {
  name: string;
  usage: Usage;
  min: number;
  max: number;
  type: ElementType;
  minLength?: number;
  maxLength?: number;
  constant?: string;
  /** A wrong form or code is only a warning. */
  isLenient?: boolean;
}

/** A constraint, predicate or value set binding. It is applied to each element of the type that it belongs to. */
export type Statement = (context: Element, report: Report) => void;

/** The data type of a field, such as OBX-5, that depends on other fields. */
export interface Mapping {
  position: number;
  /** The field that names the type. */
  reference: number;
  /** `read` gives the text of a field or component of the same segment. Undefined is a type that is not allowed. */
  typeFor(read: (field: number, component?: number) => string): ElementType | undefined;
}

export interface ElementType {
  kind: 'Message' | 'Group' | 'Segment' | 'Datatype';
  id: string;
  name: string;
  parts: Part[];
  statements: Statement[];
  mappings: Mapping[];
  /** A data type that may have components, of which the profile says nothing. */
  isOpen: boolean;
}

export interface Profile {
  /** For findings: the file, and the message within it. */
  label: string;
  /** The values by which MSH-21 may name it, in lower case. */
  identifiers: Set<string>;
  messageType: string;
  event: string;
  version: string;
  /** Its name is that of the message structure. */
  root: ElementType;
}

export function newType(kind: ElementType['kind'], id: string, name: string, parts: Part[] = []): ElementType {
  return { kind, id, name, parts, statements: [], mappings: [], isOpen: false };
}

export function holdsSegments({ kind }: ElementType): boolean {
  return kind === 'Group' || kind === 'Message';
}

/** The given names, and the constants that the profile has for MSH-21 or its identifying components. */
export function identifiersOf(root: ElementType, names: string[]): Set<string> {
  const field = root.parts[0]?.type.parts[20];
  const constants = [field?.constant?.split('^')[0], field?.type.parts[0]?.constant, field?.type.parts[2]?.constant];
  return new Set([...names, ...constants].flatMap((name) => (name ? name.toLowerCase() : [])));
}

/** One step of a NIST path such as `3[*].1[1]`. An `instance` of 0 is every one. */
export interface Step {
  position: number;
  instance: number;
}

const NONE: readonly Element[] = [];

/** A group, segment, field, component or subcomponent that a message has. */
export class Element {
  /** By position, from 0; each entry lists the repetitions. */
  readonly children: (Element[] | undefined)[] = [];
  /** The unescaped text of a field or a part of one. */
  value = '';
  /** For a segment its index in the message, and for a group that of its first segment. */
  index = 0;
  /** The first position beyond the profile's that has a value, or 0. */
  surplus = 0;
  /** It has a delimiter or line break, though its type has no components. */
  hasDelimiter = false;

  constructor(
    readonly segments: Placed[],
    readonly parent: Element | undefined,
    readonly type: ElementType,
    readonly position = 1,
    readonly instance = 1,
  ) {}

  /** Undefined for the message itself. */
  get part(): Part | undefined {
    return this.parent?.type.parts[this.position - 1];
  }

  /** Without an `instance`, it follows the last one at its position. */
  add(type: ElementType, position: number, instance?: number): Element {
    const siblings = (this.children[position - 1] ??= []);
    const child = new Element(this.segments, this, type, position, instance ?? siblings.length + 1);
    siblings.push(child);
    return child;
  }

  /** Undefined if the path goes on below a primitive value. */
  select(path: Step[], depth = 0): readonly Element[] | undefined {
    const step = path[depth];
    if (!step) return [this];
    if (this.type.parts.length === 0) return undefined;
    const siblings = this.children[step.position - 1] ?? NONE;
    const [first] = siblings;
    // Most paths lead to one element or none, and need no list to be made on the way.
    if (siblings.length <= 1) {
      if (!first || (step.instance !== 0 && step.instance !== first.instance)) return NONE;
      return depth + 1 === path.length ? siblings : first.select(path, depth + 1);
    }
    const found: Element[] = [];
    for (const child of siblings) {
      const below = step.instance === 0 || step.instance === child.instance ? child.select(path, depth + 1) : NONE;
      if (!below) return undefined;
      for (const element of below) found.push(element);
    }
    return found;
  }

  /** A path such as `PID-3[2].1`. A group has that of its first segment. */
  get location(): string {
    if (this.type.kind !== 'Datatype' || !this.parent) return this.segments[this.index]?.location ?? '';
    return this.parent.locationOf(this.position) + (this.instance > 1 ? `[${this.instance}]` : '');
  }

  /** The path that a child has, or would have. */
  locationOf(position: number): string {
    const part = this.type.parts[position - 1];
    // A path ends at a subcomponent, though a type may nest deeper.
    if (this.parent?.parent?.type.kind === 'Datatype') return this.location;
    if (!part || !holdsSegments(this.type)) {
      return `${this.location}${this.type.kind === 'Segment' ? '-' : '.'}${position}`;
    }
    const name = leadingSegment(part);
    const next = this.indexAfter(position - 1);
    const earlier = this.segments.findLast((segment, index) => index < next && segment.name === name)?.occurrence;
    return earlier ? `${name}[${earlier + 1}]` : name;
  }

  /** The index of the segment that follows the children up to a position. */
  private indexAfter(position: number): number {
    if (this.type.kind === 'Segment') return this.index + 1;
    const last = this.children.slice(0, position).findLast(Boolean)?.at(-1);
    return last ? last.indexAfter(Infinity) : this.index;
  }
}

/** The segment whose absence shows that a group is missing. */
function leadingSegment({ type }: Part): string {
  const first = holdsSegments(type) && (type.parts.find(({ usage }) => usage === 'R') ?? type.parts[0]);
  return first ? leadingSegment(first) : type.name;
}
