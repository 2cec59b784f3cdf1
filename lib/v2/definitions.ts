// What each version of the standard defines, from hl7-dictionary. A version is loaded when it is first asked for.
import { createRequire } from 'node:module';
import { DEFAULT_VERSION, versionRank } from './version';

const load = createRequire(__filename);
const VERSIONS = ['2.1', '2.2', '2.3', '2.3.1', '2.4', '2.5', '2.5.1', '2.6', '2.7', '2.7.1'];

/** A field of a segment, or a component of a data type. */
export interface PartDefinition {
  desc: string;
  datatype: string;
  /** 2 is required. */
  opt: number;
  /** The most repetitions; 0 is any number. */
  rep: number;
  len?: number;
  table?: number;
}

/** A segment, a group (`children`) or a choice (`compounds`) in a message. A `max` of 0 is any number. */
export interface StructureNode {
  name: string | null;
  min: number;
  max: number;
  children?: StructureNode[];
  compounds?: StructureNode[];
}

export interface Definitions {
  version: string;
  segments: Map<string, { desc: string; fields: PartDefinition[] }>;
  dataTypes: Map<string, { subfields: PartDefinition[] }>;
  messages: Map<string, { segments: { segments: StructureNode[] } }>;
}

const loaded = new Map<string, Definitions>();

/** The definitions of a version, or of the latest one before it that the dictionary has. */
export function definitionsFor(wanted: string): Definitions {
  const rank = versionRank(wanted);
  const version = rank ? (VERSIONS.findLast((known) => (versionRank(known) ?? 0) <= rank) ?? '2.1') : DEFAULT_VERSION;
  let definitions = loaded.get(version);
  if (!definitions) {
    const part = <T>(name: string) => new Map(Object.entries<T>(load(`hl7-dictionary/lib/${version}/${name}`)));
    definitions = { version, segments: part('segments'), dataTypes: part('fields'), messages: part('messages') };
    loaded.set(version, definitions);
  }
  return definitions;
}

let tables: Record<number, { values: Record<string, string> } | undefined> | undefined;

/** A table's values and their meanings. The dictionary has one set of tables for all versions. */
export function tableValues(table: number): Record<string, string> {
  tables ??= load('hl7-dictionary/lib/tables');
  return tables?.[table]?.values ?? {};
}

/** The name of a segment, field or component. `parts[0]` is its field, component or subcomponent 1. */
export interface Named {
  name: string;
  parts: Named[];
}

/** The names of a segment and all within it, or undefined if the version does not define the segment. */
export function namesOf(version: string, segment: string): Named | undefined {
  const { segments, dataTypes } = definitionsFor(version);
  const named = ({ desc, datatype }: PartDefinition, depth: number): Named => {
    const parts = depth > 0 ? (dataTypes.get(datatype)?.subfields ?? []) : [];
    return { name: desc.trim(), parts: parts.map((part) => named(part, depth - 1)) };
  };
  const definition = segments.get(segment);
  return definition && { name: definition.desc, parts: definition.fields.map((field) => named(field, 2)) };
}
