// A conformance profile in one form, whichever format it was read from.
import type { Report } from '../settings';
import type { Element } from './element';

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
