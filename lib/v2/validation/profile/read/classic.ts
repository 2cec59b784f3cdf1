// The HL7v2xConformanceProfile of the standard's chapter 2B, as the Messaging Workbench and IHE write it.
import type { XmlElement } from '../../../../xml/scanner';
import { definitionsFor } from '../../../definitions';
import { isInTable } from '../../values';
import { type ElementType, type Profile, identifiersOf, newType } from '../model';
import { type ProfileFile, attribute, childrenOf } from './file';
import { mapObservationValue, standardType } from './standard-types';
import type { Unchecked } from './unchecked';
import { type ValueSet, type ValueSets, bindingStatement, codeLocations } from './value-sets';

const PART_BELOW: Record<string, string | undefined> = {
  Segment: 'Field',
  Field: 'Component',
  Component: 'SubComponent',
};

class ClassicReader {
  readonly version: string;

  constructor(
    private readonly file: ProfileFile,
    private readonly valueSets: ValueSets,
    private readonly unchecked: Unchecked,
  ) {
    this.version = attribute(file.root, 'HL7Version');
  }

  group(kind: 'Message' | 'Group', xml: XmlElement, name: string): ElementType {
    const { file } = this;
    const parts = xml.children.flatMap((child) => {
      if (child.localName === 'SegGroup')
        return [file.part(child, this.group('Group', child, attribute(child, 'Name')))];
      return child.localName === 'Segment' ? [file.part(child, this.segment(child))] : [];
    });
    if (parts.length === 0) file.fail(xml, 'has no segments');
    const type = newType(kind, name, name, parts);
    this.unchecked.addConditional(type, name);
    return type;
  }

  private segment(xml: XmlElement): ElementType {
    const name = this.file.required(xml, 'Name');
    const type = this.withParts(newType('Segment', name, name), xml, name);
    mapObservationValue(type, this.version);
    return type;
  }

  private dataType(xml: XmlElement, path: string): ElementType {
    const name = attribute(xml, 'Datatype');
    const type = this.withParts(newType('Datatype', name, name), xml, path);
    return type.parts.length > 0 || /^(ST|ID|IS)$/.test(name)
      ? type
      : standardType(this.version, name, name === 'TS' ? 1 : 0);
  }

  private withParts(type: ElementType, xml: XmlElement, path: string): ElementType {
    const isUsed = (element: XmlElement | undefined): boolean =>
      !element || (attribute(element, 'Usage') !== 'X' && isUsed(element.parent));
    for (const child of childrenOf(xml, PART_BELOW[xml.localName] ?? '')) {
      const position = type.parts.length + 1;
      const childType = this.dataType(child, `${path}${type.kind === 'Segment' ? '-' : '.'}${position}`);
      type.parts.push(this.file.part(child, childType));
      if (isUsed(child)) this.bind(type, position, child);
    }
    if (!isUsed(xml)) return type;
    this.unchecked.addConditional(type, path);
    if (childrenOf(xml, 'ConformanceStatement').length > 0) this.unchecked.add('conformance statements on', path);
    return type;
  }

  /** A table that comes with the profile is its own value set. Otherwise HL7's is used, where it is closed. */
  private bind(owner: ElementType, position: number, xml: XmlElement): void {
    const [id, datatype] = [attribute(xml, 'Table'), attribute(xml, 'Datatype')];
    if (!id) return;
    const isOwn = this.valueSets.has(id);
    const sets = isOwn ? this.valueSets.get([id]) : this.standardTable(id, datatype);
    if (sets.length === 0) return this.unchecked.add('tables for which there are no values', id);
    const locations = codeLocations('', datatype);
    const binding = { sets, locations, check: isOwn ? 'valueSets' : 'tables', isSuggested: false } as const;
    owner.statements.push(bindingStatement([{ position, instance: 0 }], binding));
  }

  private standardTable(id: string, datatype: string): ValueSet[] {
    const part = { table: Number(id.replace(/^HL7/, '')), datatype };
    const has = (code: string) => isInTable(code, part, definitionsFor(this.version));
    return has('') === undefined ? [] : [{ id, systemsOf: (code) => (has(code) ? [''] : undefined) }];
  }
}

export function readClassic(file: ProfileFile, valueSets: ValueSets, unchecked: Unchecked): Profile[] {
  const reader = new ClassicReader(file, valueSets, unchecked);
  const definitions = childrenOf(file.root, 'HL7v2xStaticDef');
  if (definitions.length === 0) file.fail(file.root, 'has no <HL7v2xStaticDef>');
  for (const reference of childrenOf(file.root, 'HL7v2xStaticDefRef')) {
    unchecked.add('definitions that are only referred to', attribute(reference, 'Identifier'));
  }
  return definitions.map((xml) => {
    const [messageType, event] = [file.required(xml, 'MsgType'), attribute(xml, 'EventType')];
    const root = reader.group('Message', xml, attribute(xml, 'MsgStructID') || messageType);
    const names = [xml, file.root].flatMap((owner) => {
      const [metaData] = childrenOf(owner, 'MetaData');
      return [attribute(owner, 'Identifier'), attribute(metaData, 'Name'), attribute(metaData, 'Topics')];
    });
    const label = definitions.length > 1 ? `${file.name} (${messageType}^${event})` : file.name;
    return { label, identifiers: identifiersOf(root, names), messageType, event, version: reader.version, root };
  });
}
