// fontoxpath, and the way that values take to it and back. It does single operations for our evaluator, such as the
// rarer functions, and whole expressions that ours cannot parse.
import type * as Fonto from 'fontoxpath';
import { messageOf } from '../../errors';
import { splitName, XmlNode } from '../tree/node';
import { remember } from './context';
import { decimalOf, isNumeric } from './numbers';
import { itemsOf, QName, Typed, Untyped, VERSION_2, XPathError, type Item, type Sequence, type Value } from './values';

const XQUERY = 'XQuery3.1' as Fonto.Language;
const CROSSING = 'urn:node-red-contrib-hl7-adapter:values';

/** Each before the type that it derives from. */
const TYPES = `string untypedAtomic integer decimal double boolean dateTime date time dayTimeDuration yearMonthDuration
  duration gYear gYearMonth gMonth gMonthDay gDay hexBinary base64Binary`.split(/\s+/);

/** JavaScript's types cannot tell XPath's apart, so a value that is no node travels as its type, a space and its text. */
const MODULE = `module namespace values = "${CROSSING}";
  declare %public function values:read($item) {
    if ($item instance of node()) then $item else
    let $type := substring-before($item, " "), $text := substring-after($item, " ") return
    ${TYPES.map((type) => `if ($type eq "${type}") then xs:${type}($text) else`).join(' ')}
    QName(substring-after($text, " "), substring-before($text, " "))
  };
  declare %public function values:write($item) {
    if ($item instance of node()) then $item else
    ${TYPES.map((type) => `if ($item instance of xs:${type}) then concat("${type} ", $item) else`).join(' ')}
    if ($item instance of xs:float) then concat("double ", $item) else
    if ($item instance of xs:QName) then concat("QName ", $item, " ", namespace-uri-from-QName($item)) else
    concat("string ", $item)
  };`;

const READERS: Record<string, (text: string) => Item> = {
  string: (text) => text,
  untypedAtomic: (text) => new Untyped(text),
  integer: (text) => BigInt(Number(text)),
  decimal: decimalOf,
  double: (text) => VERSION_2.numberOf(text),
  boolean: (text) => text === 'true',
  // fontoxpath's seconds are binary fractions.
  dayTimeDuration: (text) =>
    new Typed(
      'dayTimeDuration',
      text.replace(/\d+\.\d{7,}/, (seconds) => String(Number(Number(seconds).toFixed(4)))),
    ),
  QName(text) {
    const [written, uri] = splitAtSpace(text);
    return new QName(uri, splitName(written)[1], written);
  },
};

function splitAtSpace(text: string): [string, string] {
  const space = text.indexOf(' ');
  return [text.slice(0, space), text.slice(space + 1)];
}

export function typeOf(item: Exclude<Item, XmlNode>): string {
  if (item instanceof QName) return 'QName';
  if (item instanceof Typed) return item.type;
  if (item instanceof Untyped) return 'untypedAtomic';
  if (!isNumeric(item)) return typeof item;
  return typeof item === 'bigint' ? 'integer' : typeof item === 'number' ? 'double' : 'decimal';
}

/** What a query gets, to be read by `reading`. */
export function writeItems(value: Value): (XmlNode | string)[] {
  return itemsOf(value).map((item) => {
    if (item instanceof XmlNode) return item;
    return `${typeOf(item)} ${VERSION_2.stringOf(item)}${item instanceof QName ? ` ${item.uri}` : ''}`;
  });
}

export const reading = (written: string): string => `(${written} ! Q{${CROSSING}}read(.))`;

function readItem(item: XmlNode | string): Item {
  if (typeof item !== 'string') return item;
  const [type, text] = splitAtSpace(item);
  return READERS[type]?.(text) ?? new Typed(type, text);
}

const facade = {
  getAllAttributes: (node: XmlNode) => node.attributes,
  getAttribute: (node: XmlNode, name: string) => node.attributes.find((each) => each.name === name)?.value ?? null,
  getChildNodes: (node: XmlNode) => node.children,
  getData: (node: XmlNode) => node.value,
  getFirstChild: (node: XmlNode) => node.children[0] ?? null,
  getLastChild: (node: XmlNode) => node.children.at(-1) ?? null,
  getNextSibling: (node: XmlNode) => (node.index < 0 ? null : (node.parent?.children[node.index + 1] ?? null)),
  getPreviousSibling: (node: XmlNode) => node.parent?.children[node.index - 1] ?? null,
  getParentNode: (node: XmlNode) => node.parent ?? null,
} as unknown as Fonto.IDomFacade;

let loaded: typeof Fonto | undefined;

/** Most schemas never need fontoxpath, and it takes a while to load. */
export function library(): typeof Fonto {
  if (loaded) return loaded;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const fonto = require('fontoxpath') as typeof Fonto;
  fonto.registerXQueryModule(MODULE);
  fonto.finalizeModuleRegistration();
  return (loaded = fonto);
}

export function runQuery(
  query: string,
  node: XmlNode | null,
  variables: object,
  options: Fonto.Options = {},
): unknown[] {
  const fonto = library();
  return fonto.evaluateXPath(query, node, facade, variables, fonto.evaluateXPath.ALL_RESULTS_TYPE, {
    ...options,
    language: XQUERY,
    moduleImports: { ...options.moduleImports, 'hl7-values': CROSSING },
    logger: { trace: () => undefined },
  });
}

/** fontoxpath's own text may quote the document. */
export function withoutValues(error: unknown): XPathError {
  const code = /\b(?:XP|FO)[A-Z]{2}\d{4}\b/.exec(messageOf(error))?.[0] ?? 'FOER0000';
  return new XPathError(code, 'a value does not suit the operation or function that it is given to');
}

/** Evaluates one operation, in which `$_0`, `$_1` and so on stand for the operands. */
export function delegate(operation: string, operands: readonly Value[], context?: Item): Sequence {
  const variables = Object.fromEntries(operands.map((value, index) => [`_${index}`, writeItems(value)]));
  const clauses = Object.keys(variables).map((name) => `let $${name} := ${reading(`$${name}?*`)} return `);
  const query = `${clauses.join('')}(${operation}) ! Q{${CROSSING}}write(.)`;
  try {
    return (runQuery(query, context instanceof XmlNode ? context : null, variables) as (XmlNode | string)[]).map(
      readItem,
    );
  } catch (error) {
    throw withoutValues(error);
  }
}

const known = new Map<string, boolean>();

/** Whether fontoxpath has the functions and types that the operation names. */
export function canDelegate(operation: string, arity: number): boolean {
  return remember(known, operation, () => {
    try {
      return Boolean(delegate(`if (true()) then () else (${operation})`, Array<Value>(arity).fill([])));
    } catch {
      return false;
    }
  });
}
