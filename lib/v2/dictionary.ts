// The files of hl7-dictionary, as it has them. Each is loaded when it is first asked for.
import { createRequire } from 'node:module';
import type { StructureNode } from './structure-notation';

const load = createRequire(__filename);

export const DICTIONARY_VERSIONS = ['2.1', '2.2', '2.3', '2.3.1', '2.4', '2.5', '2.5.1', '2.6', '2.7', '2.7.1'];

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

export interface Entries {
  segments: { desc: string; fields: PartDefinition[] };
  fields: { subfields: PartDefinition[] };
  messages: { segments: { segments: StructureNode[] } };
}

export function dictionaryFile<Name extends keyof Entries>(version: string, name: Name): Map<string, Entries[Name]> {
  return new Map(Object.entries<Entries[Name]>(load(`hl7-dictionary/lib/${version}/${name}`)));
}

let tables: Record<number, { values: Record<string, string> } | undefined> | undefined;

/** A table's values and their meanings. The dictionary has one set of tables for all versions. */
export function tableValues(table: number): Record<string, string> {
  tables ??= load('hl7-dictionary/lib/tables');
  return tables?.[table]?.values ?? {};
}
