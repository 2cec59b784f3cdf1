// A message as v2.xml. Values that the definitions have no place for are kept, under the name UNKNOWN.
import { writeElement } from '../../xml/content';
import { ILLEGAL_CHARACTER, escapeXml } from '../../xml/escape';
import type { Content } from '../content';
import { type Definitions, definitionsFor } from '../definitions';
import { split } from '../delimiters';
import { splitAtMarkup } from '../escapes';
import { isHeaderName } from '../fields';
import type { Occurrence } from '../groups/match';
import { type FieldReader, eventOf, sharedStructures } from '../groups/structure';
import type { Line } from '../lines';
import { versionRank } from '../version';
import { V2_XML_NAMESPACE } from './detect';

const UNKNOWN = 'UNKNOWN';
const ILLEGAL_CHARACTERS = new RegExp(`(${ILLEGAL_CHARACTER.source})`, 'u');

/** MSH-9.3, or else the structure of the type and event. Until 2.4 each ADT event has one of its own. */
function rootName(message: FieldReader, definitions: Definitions): string {
  const [type, event] = [message.get('MSH-9.1'), eventOf(message)];
  const shares = type !== 'ACK' && (versionRank(definitions.version) ?? 0) >= (type === 'ADT' ? 240 : 231);
  const shared = shares ? sharedStructures(type, event) : [];
  const own = type === 'ACK' || !event ? type : `${type}_${event}`;
  const names = [message.get('MSH-9.3'), ...(shared.includes(own) ? [] : shared), own];
  return names.find((name) => /^[A-Z]\w*$/.test(name)) ?? 'GenericMessage';
}

class XmlWriter {
  private readonly definitions: Definitions;
  private readonly root: string;

  constructor(
    private readonly content: Content,
    message: FieldReader,
  ) {
    this.definitions = definitionsFor(message.get('MSH-12.1').trim());
    this.root = rootName(message, this.definitions);
  }

  document(): string {
    const members = this.members(this.content.grouping().root, '\n  ');
    const root = writeElement(this.root, { xmlns: V2_XML_NAMESPACE }, members, '\n');
    return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
  }

  /** Each group and segment starts a line. */
  private members(group: Occurrence, indentation: string): string {
    const written = this.content
      .grouping()
      .membersOf(group)
      .map((member) => {
        if (!('slot' in member)) return indentation + this.segment(member);
        const inner = this.members(member, `${indentation}  `);
        return indentation + writeElement(`${this.root}.${member.slot.schemaName}`, {}, inner, indentation);
      });
    return written.join('');
  }

  private segment({ name, text }: Line): string {
    const { field, repetition, component, subcomponent } = this.content.delimiters;
    const fields = this.content.decode(text).split(field);
    if (isHeaderName(name) && fields.length > 1) fields.splice(1, 0, field);
    const defined = this.definitions.segments.get(name)?.fields;
    const written = fields.map((raw, position) => {
      const tag = `${name}.${position}`;
      if (position === 0 || raw === '') return '';
      if (isHeaderName(name) && position <= 2) return writeElement(tag, {}, escapeXml(raw));
      const type = tag === 'OBX.5' ? fields[2] : defined?.[position - 1]?.datatype;
      const values = split(raw, repetition).map((value) => this.value(value, type ?? '', [component, subcomponent]));
      // An empty repetition keeps the place of those after it.
      return values
        .slice(0, values.findLastIndex(Boolean) + 1)
        .reduce((xml, value) => xml + writeElement(tag, {}, value), '');
    });
    return writeElement(name, {}, written.join(''));
  }

  private value(raw: string, type: string, levels: string[]): string {
    if (raw === '') return '';
    const components = this.definitions.dataTypes.get(type)?.subfields ?? [];
    if (components.length === 0 && !levels.some((delimiter) => delimiter && raw.includes(delimiter))) {
      return this.text(raw);
    }
    const [delimiter = '', ...deeper] = levels;
    const parts = split(raw, delimiter).map((part, at) => {
      const inner = components[at]?.datatype ?? '';
      // A few types name themselves as their first component.
      const xml = this.value(part, inner === type ? '' : inner, deeper);
      return xml && writeElement(`${components.length > 0 ? type : UNKNOWN}.${at + 1}`, {}, xml);
    });
    return parts.join('');
  }

  /** Formatting, hexadecimal data and characters that XML cannot hold become `escape` elements. */
  private text(raw: string): string {
    const escape = (sequence: string) => writeElement('escape', { V: sequence });
    const hexOf = (character: string) => `X${Buffer.from(character).toString('hex').toUpperCase()}`;
    const plain = (piece: string) =>
      this.content
        .unescape(piece)
        .split(ILLEGAL_CHARACTERS)
        .map((part, at) => (at % 2 ? escape(hexOf(part)) : escapeXml(part)))
        .join('');
    return splitAtMarkup(raw, this.content.delimiters)
      .map((piece, at) => (at % 2 ? escape(piece) : plain(piece)))
      .join('');
  }
}

export function xmlOf(content: Content, message: FieldReader): string {
  return new XmlWriter(content, message).document();
}
