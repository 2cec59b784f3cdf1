import { XmlNode } from '../tree/node';

/** A node's text once it is apart from the node: XPath 2 casts it to whatever it meets. */
export class Untyped {
  /** Keeps TypeScript from taking everything with a `text` for one of these. */
  declare private readonly untyped: true;

  constructor(readonly text: string) {}
}

export class QName {
  constructor(
    readonly uri: string,
    readonly local: string,
    readonly text: string,
  ) {}
}

export type Item = XmlNode | Untyped | QName | string | number | boolean;
export type Sequence = readonly Item[];
/** A single string, number or boolean need not be wrapped. */
export type Value = Sequence | string | number | boolean;

export const EMPTY: readonly XmlNode[] = [];

/** Its text carries the W3C's code for the error, and never a value from the document. */
export class XPathError extends Error {
  constructor(code: string, cause: string) {
    super(`${cause} (${code})`);
  }
}

export function typeError(cause: string): never {
  throw new XPathError('XPTY0004', cause);
}

export function itemsOf(value: Value): Sequence {
  return typeof value === 'object' ? value : [value];
}

export function nodeOf(item: Item): XmlNode {
  return item instanceof XmlNode ? item : typeError('a node is needed where a value is given');
}

export function nodesOf(value: Value): readonly XmlNode[] {
  const items = itemsOf(value);
  for (const item of items) nodeOf(item);
  return items as readonly XmlNode[];
}

export function isUntyped(item: Item): item is XmlNode | Untyped {
  return item instanceof XmlNode || item instanceof Untyped;
}

export function atomize(item: Item): Item {
  return item instanceof XmlNode ? new Untyped(item.text) : item;
}

export function isTrue(value: Value): boolean {
  if (typeof value !== 'object') return Boolean(value);
  const first = value[0];
  if (first === undefined) return false;
  if (first instanceof XmlNode) return true;
  if (value.length > 1 || first instanceof QName) throw new XPathError('FORG0006', 'a value is neither true nor false');
  return Boolean(first instanceof Untyped ? first.text : first);
}

export function inDocumentOrder(nodes: readonly XmlNode[]): readonly XmlNode[] {
  const follows = (node: XmlNode, index: number, all: readonly XmlNode[]): boolean =>
    index === 0 || node.order > (all[index - 1] as XmlNode).order;
  return nodes.every(follows) ? nodes : nodes.toSorted((a, b) => a.order - b.order).filter(follows);
}

export function normalizeSpace(text: string): string {
  return text.replace(/[ \t\r\n]+/g, ' ').replace(/^ | $/g, '');
}

// XPath 1.0 has no exponents on paper, but libxml2 and Saxon both read them, and HL7 quantities use them.
const NUMBER_1 = /^[ \t\r\n]*-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?[ \t\r\n]*$/;
const NUMBER_2 = /^[ \t\r\n]*(?:[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|INF)|NaN)[ \t\r\n]*$/;

function withoutExponent(number: number): string {
  const written = String(number);
  return written.includes('e')
    ? number.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 })
    : written;
}

/** How one version of XPath turns a value into the type that is needed. 1.0 always can; later ones may refuse. */
export class Conversions {
  constructor(readonly version1: boolean) {}

  single(value: Value): Item | undefined {
    if (typeof value !== 'object') return value;
    if (value.length > 1 && !this.version1) typeError('several items are given where one is allowed');
    return value[0];
  }

  node(value: Value): XmlNode | undefined {
    const item = this.single(value);
    return item === undefined ? undefined : nodeOf(item);
  }

  /** As `string()` does. */
  stringOf(item: Item | undefined): string {
    if (typeof item === 'object') return item.text;
    if (typeof item !== 'number') return String(item ?? '');
    return this.version1 ? withoutExponent(item) : withoutExponent(item).replace('Infinity', 'INF');
  }

  /** As `number()` does. */
  numberOf(item: Item | undefined): number {
    if (typeof item === 'number' || typeof item === 'boolean') return Number(item);
    const text = this.stringOf(item);
    return (this.version1 ? NUMBER_1 : NUMBER_2).test(text) ? Number(text.replace('INF', 'Infinity')) : NaN;
  }

  /** For an argument that must be a string. */
  string(value: Value): string {
    const item = this.single(value) ?? '';
    if (typeof item === 'string') return item;
    return this.version1 || isUntyped(item) ? this.stringOf(item) : typeError('a string is needed');
  }

  /** For an operand that must be a number. Undefined stands for the empty sequence. */
  number(value: Value): number | undefined {
    const item = this.single(value);
    if (this.version1) return this.numberOf(item);
    if (item === undefined || typeof item === 'number') return item;
    if (!isUntyped(item)) return typeError('a number is needed');
    if (!NUMBER_2.test(item.text)) throw new XPathError('FORG0001', 'text that is not a number is used as one');
    return this.numberOf(item);
  }
}
