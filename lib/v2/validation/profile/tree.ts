// Reads a message into the tree of elements that a profile describes.
import type { Content } from '../../content';
import { piece, split } from '../../delimiters';
import type { Report } from '../settings';
import type { Placed } from '../structure';
import { NULL, isBlank } from '../values';
import { Element, type ElementType, newType } from './model';
import { type Place, hasSegment, placeSegments } from './placement';

/** The type of a field for which the profile's mapping has none. */
export const UNMAPPED: ElementType = { ...newType('Datatype', '', ''), isOpen: true };

export class TreeReader {
  private readonly levels: string[];

  constructor(
    private readonly content: Content,
    private readonly report: Report,
  ) {
    this.levels = [content.delimiters.component, content.delimiters.subcomponent];
  }

  /** Reports the segments that have no place, and leaves them out. */
  read(root: ElementType, segments: Placed[]): Element {
    const message = new Element(segments, undefined, root);
    const groups = new Map<object, Element>([[root, message]]);
    const addAt = ({ outer, group, at, instance }: Place, index: number): Element => {
      const parent = groups.get(instance) ?? (outer ? addAt(outer, index) : message);
      groups.set(instance, parent);
      const element = parent.add(group.parts[at]?.type ?? UNMAPPED, at + 1);
      element.index = index;
      return element;
    };
    const places = placeSegments(
      root,
      segments.map(({ name }) => name),
    );
    let previous = '';
    for (const [index, { name, text, location }] of segments.entries()) {
      const place = places[index];
      if (place) {
        this.readFields(addAt(place, index), text);
        previous = location;
      } else {
        const cause = hasSegment(root, name) ? `has no place after ${previous} in` : 'is not a segment of';
        this.report({ check: 'structure', code: '100', location, text: `${cause} the profile` });
      }
    }
    return message;
  }

  private readFields(segment: Element, text: string): void {
    const { field, repetition, component } = this.content.delimiters;
    const { name, parts, mappings } = segment.type;
    const fields = text.split(field);
    if (name === 'MSH') fields.splice(1, 0, field);
    const read = (position: number, part = 0) => {
      const written = fields[position] ?? '';
      return part ? piece(piece(written, repetition, 0), component, part - 1) : written;
    };
    for (let position = 1; position < fields.length; position++) {
      const written = read(position);
      const holdsDelimiters = name === 'MSH' && position <= 2;
      if (!holdsDelimiters && this.isBlank(written)) continue;
      const part = parts[position - 1];
      if (!part) {
        if (parts.length > 0) segment.surplus = position;
        return;
      }
      if (holdsDelimiters) {
        segment.add(part.type, position).value = written;
        continue;
      }
      const mapping = mappings.find((candidate) => candidate.position === position);
      const type = mapping ? (mapping.typeFor(read) ?? UNMAPPED) : part.type;
      if (!written.includes(repetition)) this.readValue(segment.add(type, position), written, 0);
      else this.readRepetitions(segment, type, position, written);
    }
  }

  private readRepetitions(segment: Element, type: ElementType, position: number, written: string): void {
    for (const [at, text] of split(written, this.content.delimiters.repetition).entries()) {
      if (!this.isBlank(text)) this.readValue(segment.add(type, position, at + 1), text, 0);
    }
  }

  private readValue(element: Element, text: string, level: number): void {
    const { parts, isOpen } = element.type;
    const delimiter = this.levels[level];
    element.value = this.content.unescape(text);
    if (parts.length === 0) {
      element.hasDelimiter = !isOpen && this.hasDelimiter(text);
    } else if (text !== NULL) {
      // A type that nests deeper than a message can has only its first component.
      const texts = delimiter === undefined ? [text] : split(text, delimiter);
      texts.forEach((inner, at) => {
        if (this.isBlank(inner)) return;
        const part = parts[at];
        if (part) this.readValue(element.add(part.type, at + 1), inner, level + 1);
        else element.surplus ||= at + 1;
      });
    }
  }

  private hasDelimiter(text: string): boolean {
    return /[\r\n]/.test(text) || this.levels.some((delimiter) => delimiter !== '' && text.includes(delimiter));
  }

  private isBlank(text: string): boolean {
    return isBlank(text, this.content.delimiters);
  }
}
