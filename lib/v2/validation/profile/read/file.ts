// One XML file of a profile, with errors that name the file and the place.
import { Hl7Error, messageOf } from '../../../../errors';
import { textOf } from '../../../../xml/content';
import { decodeXml } from '../../../../xml/encoding';
import { describePosition } from '../../../../xml/position';
import { type XmlElement, scanXml } from '../../../../xml/scanner';
import type { Part, Usage } from '../model';

const LIMITS = { maxDepth: 200 };

const USAGES: [RegExp, Usage][] = [
  [/^R$/, 'R'],
  [/^(X|W)$/, 'X'],
  [/^(CE?|CAB|C ?\(.*\))$/, 'C'],
  [/^(RE|O|B|IX)$/, 'O'],
];

export function badProfile(text: string): Hl7Error {
  return new Hl7Error('BAD_PROFILE', text);
}

export function childrenOf(element: XmlElement, ...names: string[]): XmlElement[] {
  return names.reduce(
    (found, name) => found.flatMap(({ children }) => children.filter(({ localName }) => localName === name)),
    [element],
  );
}

export function attribute(element: XmlElement | undefined, name: string): string {
  return element?.attributes.get(name)?.trim() ?? '';
}

export function isTrue(element: XmlElement, name: string, fallback = false): boolean {
  const written = attribute(element, name);
  return written ? /^(true|1)$/i.test(written) : fallback;
}

export class ProfileFile {
  readonly root: XmlElement;
  private readonly text: string;

  constructor(
    readonly name: string,
    bytes: Buffer,
  ) {
    try {
      // Pasting often puts blank lines before the declaration. Spaces in its stead keep every position.
      this.text = decodeXml(bytes).text.replace(/^\s+<\?xml\s[^>]*>/, (start) => start.replace(/\S/g, ' '));
      this.root = scanXml(this.text, LIMITS, (element) => element.parent?.children.push(element));
    } catch (error) {
      throw badProfile(`${name}: ${messageOf(error)}`);
    }
  }

  fail(element: XmlElement, cause: string): never {
    throw badProfile(`${this.name}, ${describePosition(this.text, element.start)}: <${element.localName}> ${cause}`);
  }

  textIn(element: XmlElement | undefined): string {
    return element ? textOf(this.text, element).replace(/\s+/g, ' ').trim() : '';
  }

  required(element: XmlElement, name: string): string {
    return attribute(element, name) || this.fail(element, `has no ${name}`);
  }

  child(element: XmlElement, name: string): XmlElement {
    return childrenOf(element, name)[0] ?? this.fail(element, `has no <${name}>`);
  }

  /** `*` is Infinity. Undefined if the attribute is absent, or says that it does not apply. */
  count(element: XmlElement, name: string): number | undefined {
    const written = attribute(element, name);
    if (/^(|NA|N\/A)$/i.test(written)) return undefined;
    if (/^(\*|unbounded)$/.test(written)) return Infinity;
    return /^\d+$/.test(written) ? Number(written) : this.fail(element, `has ${name}="${written}", which is no number`);
  }

  usage(element: XmlElement, name = 'Usage'): Usage {
    const written = this.required(element, name);
    const known = USAGES.find(([pattern]) => pattern.test(written.toUpperCase()));
    return known?.[1] ?? this.fail(element, `has ${name}="${written}", which is not R, RE, O, C, CE, B, W or X`);
  }

  /** The attributes that both formats give a group, segment, field or component. */
  part(element: XmlElement, type: Part['type']): Part {
    const min = this.count(element, 'Min') ?? 0;
    const max = this.count(element, 'Max') ?? Infinity;
    const usage = this.usage(element);
    if (min > max && usage === 'R') this.fail(element, 'has a Min above its Max');
    return {
      name: attribute(element, 'Name') || type.name,
      usage,
      min,
      max,
      type,
      minLength: this.length(element, 'MinLength'),
      maxLength:
        this.length(element, 'MaxLength') ?? this.length(element, 'Length') ?? this.length(element, 'ConfLength'),
      constant: attribute(element, 'ConstantValue') || undefined,
    };
  }

  /** A closing `=` or `#` tells whether a receiver may truncate. Tools write 0 or -1 for a length that they lack. */
  private length(element: XmlElement, name: string): number | undefined {
    const length = /^(-?\d+)[=#]?$/.exec(attribute(element, name))?.[1];
    if (length !== undefined) return Number(length) > 0 ? Number(length) : undefined;
    // ConfLength is free text.
    return name === 'ConfLength' ? undefined : this.count(element, name);
  }
}
