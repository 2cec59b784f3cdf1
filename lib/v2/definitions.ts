// What each version of the standard defines: hl7-dictionary with our corrections. A version is loaded on first use.
import {
  FIELD_CORRECTIONS,
  MISSPELT_STRUCTURES,
  REPEATS_AS_IN,
  SEGMENTS_OF_2_8,
  STRUCTURE_CORRECTIONS,
} from './corrections';
import { DICTIONARY_VERSIONS, type Entries, type PartDefinition, dictionaryFile } from './dictionary';
import { type StructureNode, readStructure, writeStructure } from './structure-notation';
import { DEFAULT_VERSION, versionRank } from './version';

export { type PartDefinition, tableValues } from './dictionary';
export type { StructureNode } from './structure-notation';

/** The corrections alone make 2.8's structures, from those of the dictionary's last version. */
const VERSIONS = [...DICTIONARY_VERSIONS, '2.8'];

export interface Definitions {
  /** The dictionary's version. */
  version: string;
  segments: Map<string, Entries['segments']>;
  dataTypes: Map<string, Entries['fields']>;
  messages: Map<string, Entries['messages']>;
}

const rankOf = (version: string) => versionRank(version) ?? 0;
const latestUpTo = (versions: string[], rank: number) => versions.findLast((known) => rankOf(known) <= rank) ?? '2.1';

function isWithin(version: string, range: string): boolean {
  const [first = '', last = first] = range.split('-');
  return rankOf(version) >= rankOf(first) && (last === '' || rankOf(version) <= rankOf(last));
}

function correctMessages(listed: Definitions['messages'], version: string): Definitions['messages'] {
  const corrections = STRUCTURE_CORRECTIONS.filter(([range]) => isWithin(version, range));
  const messages: Definitions['messages'] = new Map();
  for (const [listedName, { segments }] of listed) {
    const name = MISSPELT_STRUCTURES[listedName] ?? listedName;
    if (name === listedName && messages.has(name)) continue;
    let text = writeStructure(segments.segments);
    for (const [, names, wrong, right] of corrections) if (names.test(name)) text = text.replaceAll(wrong, right);
    messages.set(name, { segments: { segments: readStructure(text) } });
  }
  return messages;
}

function correctSegments(version: string): Definitions['segments'] {
  const segments = dictionaryFile(version, 'segments');
  // The dictionary's own objects stay as they are, for others in this process may use them.
  const correct = (name: string, at: number, correction: Partial<PartDefinition>) => {
    const segment = segments.get(name);
    const field = segment?.fields[at];
    if (field) segments.set(name, { ...segment, fields: segment.fields.with(at, { ...field, ...correction }) });
  };
  const model = REPEATS_AS_IN[version];
  for (const [name, { fields }] of model ? dictionaryFile(model, 'segments') : []) {
    fields.forEach(({ rep }, at) => {
      if (rep !== 1 && segments.get(name)?.fields[at]?.rep !== 0) correct(name, at, { rep });
    });
  }
  for (const [paths, correction] of FIELD_CORRECTIONS) {
    for (const path of paths.split(' ')) correct(path.slice(0, 3), Number(path.slice(4)) - 1, correction);
  }
  return segments;
}

const loaded = new Map<string, Definitions>();

/** The definitions of a version, or of the latest one before it that is defined. */
export function definitionsFor(wanted: string): Definitions {
  const rank = rankOf(wanted) || rankOf(DEFAULT_VERSION);
  const defined = latestUpTo(VERSIONS, rank);
  let definitions = loaded.get(defined);
  if (!definitions) {
    const version = latestUpTo(DICTIONARY_VERSIONS, rank);
    definitions = {
      version,
      segments: new Map([...correctSegments(version), ...(defined === '2.8' ? Object.entries(SEGMENTS_OF_2_8) : [])]),
      dataTypes: dictionaryFile(version, 'fields'),
      messages: correctMessages(dictionaryFile(version, 'messages'), defined),
    };
    loaded.set(defined, definitions);
  }
  return definitions;
}

/** Version 2.3.1 gave its groups no names, so v2.xml calls each by all its segments. These are in order of their start. */
export function schemaGroupNames({ version }: Definitions, structure: string): string[] {
  const inner = (node: StructureNode) => node.children ?? node.compounds;
  const segmentsOf = (node: StructureNode): string => inner(node)?.map(segmentsOf).join('') ?? node.name ?? '';
  const groupsOf = (node: StructureNode): string[] =>
    node.children ? [segmentsOf(node), ...node.children.flatMap(groupsOf)] : [];
  const listed = version === '2.3.1' ? dictionaryFile(version, 'messages').get(structure) : undefined;
  return listed?.segments.segments.flatMap(groupsOf) ?? [];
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
