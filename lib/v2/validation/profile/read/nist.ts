// The ConformanceProfile that NIST's IGAMT exports, with the files that come with it.
import type { XmlElement } from '../../../../xml/scanner';
import { type ElementType, type Mapping, type Part, type Profile, identifiersOf, newType } from '../model';
import { type ProfileFile, attribute, childrenOf } from './file';
import { mapObservationValue } from './standard-types';
import { StatementReader } from './statements';
import type { Unchecked } from './unchecked';
import { type ValueSets, bindingStatement, codeLocations } from './value-sets';

class NistReader {
  /** Only those that a message uses. */
  readonly types: ElementType[] = [];
  private readonly definitions = new Map<string, XmlElement>();
  /** Undefined while the type is being read. */
  private readonly known = new Map<string, ElementType | undefined>();

  constructor(
    private readonly file: ProfileFile,
    private readonly valueSets: ValueSets,
  ) {
    for (const kind of ['Segment', 'Datatype']) {
      for (const xml of childrenOf(file.root, `${kind}s`, kind)) {
        this.definitions.set(`${kind} ${file.required(xml, 'ID')}`, xml);
      }
    }
  }

  versionOf(xml: XmlElement | undefined): string {
    return attribute(xml, 'Version') || attribute(this.file.root, 'HL7Version');
  }

  definitionOf(kind: string, id: string): XmlElement | undefined {
    return this.definitions.get(`${kind} ${id}`);
  }

  group(kind: 'Message' | 'Group', xml: XmlElement): ElementType {
    const { file } = this;
    const parts = xml.children.flatMap((child): Part[] => {
      if (child.localName === 'Group') return [file.part(child, this.group('Group', child))];
      return child.localName === 'Segment' ? [file.part(child, this.type('Segment', child, 'Ref'))] : [];
    });
    if (parts.length === 0) file.fail(xml, 'has no segments');
    const type = newType(kind, attribute(xml, 'ID'), attribute(xml, kind === 'Group' ? 'Name' : 'StructID'), parts);
    this.types.push(type);
    return type;
  }

  private type(kind: 'Segment' | 'Datatype', user: XmlElement, reference: string): ElementType {
    const { file, known } = this;
    const id = file.required(user, reference);
    const key = `${kind} ${id}`;
    if (known.has(key)) return known.get(key) ?? file.fail(user, `makes the data type ${id} a part of itself`);
    const xml = this.definitionOf(kind, id) ?? file.fail(user, `has ${reference}="${id}", which is not in <${kind}s>`);
    known.set(key, undefined);
    const type = newType(kind, id, file.required(xml, 'Name'));
    type.isOpen = /^var/i.test(type.name);
    for (const child of childrenOf(xml, kind === 'Segment' ? 'Field' : 'Component')) this.addPart(type, child);
    type.mappings = childrenOf(xml, 'DynamicMapping', 'Mapping').flatMap((mapping) => this.mapping(mapping) ?? []);
    mapObservationValue(type, this.versionOf(xml));
    known.set(key, type);
    this.types.push(type);
    return type;
  }

  private addPart(owner: ElementType, xml: XmlElement): void {
    const type = this.type('Datatype', xml, 'Datatype');
    const part = this.file.part(xml, type);
    // As in NIST's validator: only a primitive value has a length, and that of an optional element is not held against it.
    if (type.parts.length > 0) part.minLength = part.maxLength = undefined;
    part.isLenient = attribute(xml, 'Usage') === 'O';
    const position = owner.parts.push(part);
    const [ids, strength] = [attribute(xml, 'Binding') || attribute(xml, 'Table'), attribute(xml, 'BindingStrength')];
    const sets = ids && strength !== 'U' && part.usage !== 'X' ? this.valueSets.get(ids.split(':')) : [];
    if (sets.length === 0) return;
    const locations = codeLocations(attribute(xml, 'BindingLocation'), type.name);
    const binding = { sets, locations, check: 'valueSets', isSuggested: strength === 'S' } as const;
    owner.statements.push(bindingStatement([{ position, instance: 0 }], binding));
  }

  private mapping(xml: XmlElement): Mapping | undefined {
    const { file } = this;
    const cases = new Map<string, Map<string, ElementType>>();
    for (const entry of childrenOf(xml, 'Case')) {
      const value = attribute(entry, 'Value');
      const bySecond = cases.get(value) ?? new Map<string, ElementType>();
      cases.set(value, bySecond.set(attribute(entry, 'SecondValue'), this.type('Datatype', entry, 'Datatype')));
    }
    if (cases.size === 0) return undefined;
    const [reference = 0, component] = file.required(xml, 'Reference').split('.').map(Number);
    const [second = 0, secondComponent] = attribute(xml, 'SecondReference').split('.').map(Number);
    return {
      position: file.count(xml, 'Position') ?? file.fail(xml, 'has no Position'),
      reference,
      typeFor(read) {
        const bySecond = cases.get(read(reference, component));
        return bySecond?.get(read(second, secondComponent)) ?? bySecond?.get('');
      },
    };
  }
}

export function readNist(
  file: ProfileFile,
  statementFiles: ProfileFile[],
  valueSets: ValueSets,
  unchecked: Unchecked,
): Profile[] {
  const reader = new NistReader(file, valueSets);
  const messages = childrenOf(file.root, 'Messages', 'Message').map((xml) => ({
    xml,
    root: reader.group('Message', xml),
  }));
  if (messages.length === 0) file.fail(file.root, 'has no <Message> in <Messages>');
  const statements = new StatementReader(reader, valueSets, unchecked);
  for (const statementFile of statementFiles) statements.read(statementFile);
  for (const type of reader.types) unchecked.addConditional(type, type.id, statements.decided);

  return messages.map(({ xml, root }) => {
    const header = root.parts[0]?.type ?? root;
    const constrained = [root, header].flatMap((type) => statements.identifiers.get(type) ?? []);
    const name = attribute(xml, 'Name') || attribute(xml, 'Identifier') || root.name;
    return {
      label: messages.length > 1 ? `${file.name} (${name})` : file.name,
      identifiers: identifiersOf(root, [attribute(xml, 'Identifier'), name, root.id, ...constrained]),
      messageType: file.required(xml, 'Type'),
      event: attribute(xml, 'Event'),
      version: reader.versionOf(reader.definitionOf('Segment', header.id)),
      root,
    };
  });
}
