// Value sets, and the bindings that hold an element's code to them.
import type { XmlElement } from '../../../../xml/scanner';
import type { Remark } from '../../settings';
import { NULL } from '../../values';
import { remarkOn } from '../check';
import type { Element, Statement, Step } from '../model';
import { type ProfileFile, attribute, childrenOf } from './file';
import { wholeMatch } from './java-regex';
import type { Unchecked } from './unchecked';

export interface ValueSet {
  id: string;
  /** The coding systems under which the set has a code, where '' is any. Undefined if it lacks the code. */
  systemsOf(code: string): string[] | undefined;
}

/** Where a code and its coding system lie, below the bound element. */
export interface CodeLocation {
  code: Step[];
  system?: Step[];
}

export interface Binding {
  sets: ValueSet[];
  locations: CodeLocation[];
  check: Remark['check'];
  isSuggested: boolean;
}

/** Table 0396 stands for these without listing them. */
const CODING_SYSTEMS = { id: /^(HL7)?0396(_|$)/, unlisted: /^(HL7\d{4}|99\w{3})$/ };

/** The elements and attributes of NIST's libraries, and of the two kinds that go with classic profiles. */
const FORMATS = [
  {
    sets: ['ValueSetDefinitions', 'ValueSetDefinition'],
    id: 'BindingIdentifier',
    entry: 'ValueElement',
    code: 'Value',
  },
  { sets: ['TableDefinition'], id: 'Id', entry: 'TableElement', code: 'Code' },
  { sets: ['hl7tables', 'hl7table'], id: 'id', entry: 'tableElement', code: 'code' },
];

export class ValueSets {
  private readonly definitions = new Map<string, () => ValueSet | undefined>();
  private readonly excluded = new Set<string>();

  constructor(
    files: ProfileFile[],
    private readonly unchecked: Unchecked,
  ) {
    for (const file of files) {
      for (const id of childrenOf(file.root, 'NoValidation', 'BindingIdentifier')) this.excluded.add(file.textIn(id));
      for (const format of FORMATS) {
        for (const definition of childrenOf(file.root, ...format.sets)) {
          const id = file.required(definition, format.id);
          let set: ValueSet | undefined;
          const entries = childrenOf(definition, format.entry);
          if (entries.length > 0) this.definitions.set(id, () => (set ??= this.read(id, entries, format.code)));
        }
      }
    }
  }

  has(id: string): boolean {
    return this.definitions.has(id);
  }

  /** None unless all are known, since a code might be in the one that is not. */
  get(ids: string[]): ValueSet[] {
    const sets = ids.flatMap((id) => {
      if (this.excluded.has(id)) return [];
      if (!this.has(id)) this.unchecked.add('value sets that are missing or empty', id);
      return this.definitions.get(id)?.() ?? [];
    });
    return sets.length === ids.length ? sets : [];
  }

  private read(id: string, entries: XmlElement[], codeAttribute: string): ValueSet {
    const codes = new Map<string, string[]>();
    const patterns = CODING_SYSTEMS.id.test(id) ? [CODING_SYSTEMS.unlisted] : [];
    for (const entry of entries) {
      if (/^(E|Forbidden)$/.test(attribute(entry, 'Usage') || attribute(entry, 'usage'))) continue;
      const code = attribute(entry, codeAttribute);
      codes.set(code, [...(codes.get(code) ?? []), attribute(entry, 'CodeSystem')]);
      const written = attribute(entry, 'CodePattern');
      if (!written) continue;
      const pattern = wholeMatch(written);
      if (pattern) patterns.push(pattern);
      else this.unchecked.add('code patterns that cannot be read, in value sets', id);
    }
    return { id, systemsOf: (code) => codes.get(code) ?? (patterns.some((one) => one.test(code)) ? [''] : undefined) };
  }
}

/** Reads `1`, `1:4` or `1 or 4`. In a coded element, the coding system comes two components after the code. */
export function codeLocations(written: string, typeName: string): CodeLocation[] {
  const step = (position: number) => [{ position, instance: 1 }];
  const isCoded = /^C[NW]?E$/.test(typeName);
  return (written.match(/\d+/g) ?? ['1'])
    .map(Number)
    .map((position) => ({ code: step(position), system: isCoded ? step(position + 2) : undefined }));
}

function valueAt(element: Element, path: Step[]): Element | undefined {
  let found = element.type.parts.length > 0 ? element.select(path)?.[0] : element;
  while (found && found.type.parts.length > 0) found = found.children[0]?.[0];
  return found?.value === NULL ? undefined : found;
}

/** Undefined if one of the element's codes is in a set, or it has none. */
export function breachOf(element: Element, { sets, locations, check, isSuggested }: Binding): Remark | undefined {
  let breach: Remark | undefined;
  for (const location of locations) {
    const code = valueAt(element, location.code);
    if (!code) continue;
    const system = location.system && valueAt(element, location.system);
    const systems = sets.flatMap((set) => set.systemsOf(code.value) ?? []);
    if (systems.some((known) => !system || known === '' || known === system.value)) return undefined;
    const names = sets.map(({ id }) => id).join(' or ');
    if (system && systems.length > 0) {
      const text = `is not the coding system that value set ${names} gives the code`;
      return { ...remarkOn(system, check, '103', text), isDoubtful: true };
    }
    const isDoubtful = isSuggested || element.part?.isLenient;
    breach ??= { ...remarkOn(code, check, '103', `is not in value set ${names}`), isDoubtful };
  }
  return breach;
}

export function bindingStatement(target: Step[], binding: Binding): Statement {
  return (context, report) => {
    for (const element of context.select(target) ?? []) {
      const breach = element.part?.usage !== 'X' && breachOf(element, binding);
      if (breach) report(breach);
    }
  };
}
