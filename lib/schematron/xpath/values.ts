import { XmlNode } from '../tree/node';
import { compareNumbers, doubleOf, isNumeric, writeDouble, type Numeric } from './numbers';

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

/** A date, a time, a duration or binary data, as its canonical text. */
export class Typed {
  /** `type` is a local name, such as `date`. */
  constructor(
    readonly type: string,
    readonly text: string,
  ) {}
}

export type Item = XmlNode | Untyped | QName | Typed | Numeric | string | boolean;
export type Sequence = readonly Item[];
/** A single item that is no object need not be wrapped. */
export type Value = Sequence | string | number | bigint | boolean;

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

export function valueOf(item: Item): Value {
  return typeof item === 'object' ? [item] : item;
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
  if (value.length > 1 || first instanceof QName || first instanceof Typed) {
    throw new XPathError('FORG0006', 'a value is neither true nor false');
  }
  return Boolean(first instanceof Untyped ? first.text : isNumeric(first) ? compareNumbers(first, 0n) : first);
}

export function booleanOf(text: string): boolean {
  if (!['true', 'false', '1', '0'].includes(text)) throw new XPathError('FORG0001', 'text is neither true nor false');
  return text === 'true' || text === '1';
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
    if (typeof item === 'object') return isNumeric(item) ? item.toString() : item.text;
    return typeof item === 'number' ? writeDouble(item, this.version1) : String(item ?? '');
  }

  /** As `number()` does. */
  numberOf(item: Item | undefined): number {
    if (typeof item === 'boolean') return Number(item);
    if (isNumeric(item)) return doubleOf(item);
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
  number(value: Value): Numeric | undefined {
    const item = this.single(value);
    if (this.version1) return this.numberOf(item);
    if (item === undefined || isNumeric(item)) return item;
    if (!isUntyped(item)) return typeError('a number is needed');
    if (!NUMBER_2.test(item.text)) throw new XPathError('FORG0001', 'text that is not a number is used as one');
    return this.numberOf(item);
  }

  /** For an argument that must be one number. */
  double(value: Value): number {
    return doubleOf(this.number(value) ?? typeError('a number is needed'));
  }

  /** A count or a position. XPath 1.0 has only doubles. */
  integer(count: number): number | bigint {
    return this.version1 ? count : BigInt(count);
  }
}

export const VERSION_2 = new Conversions(false);
