// All of XPath 1.0 and XSLT's additions to it, and what HL7 schemas use of XPath 2. fontoxpath supplies the rest.
import { ELEMENT, splitName, XML_NAMESPACE, type XmlNode } from '../tree/node';
import { selector } from './axes';
import { identityOf } from './compare';
import type { Context } from './context';
import { formatNumber } from './format-number';
import { regexOf, replace, tokenize } from './regex';
import {
  atomize,
  EMPTY,
  inDocumentOrder,
  isTrue,
  itemsOf,
  normalizeSpace,
  QName,
  typeError,
  XPathError,
} from './values';
import type { Conversions, Value } from './values';

/** `any` may turn out to be a number, so a predicate of that type may be a position. */
export type StaticType = 'nodes' | 'string' | 'number' | 'boolean' | 'any';

/** Only as many as the function's arity allows are there. */
export type Arguments = readonly [Value, Value, Value, Value];
type Body = (args: Arguments, as: Conversions, context: Context) => Value;

export interface XPathFunction {
  readonly type: StaticType;
  readonly least: number;
  readonly most: number;
  readonly body: Body;
  /** Stands in for the last argument when that is left out. */
  readonly implied?: 'context' | 'root';
}

function define(type: StaticType, arity: number | [number, number], body: Body): XPathFunction {
  const [least, most] = typeof arity === 'number' ? [arity, arity] : arity;
  return { type, least, most, body };
}

function onContext(type: StaticType, arity: number, body: Body): XPathFunction {
  return { ...define(type, [arity - 1, arity], body), implied: 'context' };
}

function onStrings(type: StaticType, arity: number | [number, number], body: (...texts: string[]) => Value) {
  return define(type, arity, (args, as) => body(...args.map((value) => as.string(value))));
}

function onNumber(body: (number: number) => number): XPathFunction {
  return define('number', 1, ([value], as) => {
    const number = as.number(value);
    return number === undefined ? EMPTY : body(number);
  });
}

function onQName(body: (name: QName) => string): XPathFunction {
  return define('string', 1, ([value], as) => {
    const name = as.single(value);
    return name === undefined ? EMPTY : name instanceof QName ? body(name) : typeError('a QName is needed');
  });
}

const stringsIn = (value: Value, as: Conversions): string[] => itemsOf(value).map((item) => as.stringOf(item));
const required = (value: Value, as: Conversions): XmlNode => as.node(value) ?? typeError('a node is needed');
const wordsOf = (text: string): string[] => tokenize(normalizeSpace(text), ' ', '');
const charactersOf = (text: string): string | string[] => (/[\uD800-\uDBFF]/.test(text) ? [...text] : text);
const allElements = selector('descendant', { nodeType: ELEMENT });
const lineage = selector('ancestor-or-self', { nodeType: ELEMENT });

const substring: Body = (args, as) => {
  const rounded = (value: Value): number => Math.round(as.number(value) ?? typeError('a number is needed'));
  const start = rounded(args[1]);
  const end = args.length > 2 ? start + rounded(args[2]) : Infinity;
  if (!(end > Math.max(start, 1))) return '';
  const part = charactersOf(as.string(args[0])).slice(Math.max(start, 1) - 1, end - 1);
  return typeof part === 'string' ? part : part.join('');
};

function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [[...from], [...to]];
  return [...text].map((letter) => (sources.includes(letter) ? targets[sources.indexOf(letter)] : letter)).join('');
}

const resolveQName: Body = ([value, element], as) => {
  if (itemsOf(value).length === 0) return EMPTY;
  const written = normalizeSpace(as.string(value));
  if (!/^[^\s:]+(?::[^\s:]+)?$/.test(written)) throw new XPathError('FOCA0002', 'a name is not a valid QName');
  const [prefix, local] = splitName(written);
  const uri = required(element, as).qname.namespaces.get(prefix);
  if (prefix && !uri) throw new XPathError('FONS0004', 'the prefix of a QName is not declared');
  return [new QName(uri ?? '', local, written)];
};

const lang: Body = ([wanted, node], as) => {
  const declared = lineage(required(node, as)).map((element) => element.attribute('lang', XML_NAMESPACE));
  const language = declared.find((tag) => tag !== undefined);
  return language !== undefined && `${language}-`.toLowerCase().startsWith(`${as.string(wanted)}-`.toLowerCase());
};

const id: Body = ([value, node], as) => {
  const ids = new Set<string | undefined>(stringsIn(value, as).flatMap(wordsOf));
  return allElements(required(node, as).root).filter((element) => ids.has(element.attribute('id', XML_NAMESPACE)));
};

const key: Body = ([name, values, node], as, context) => {
  const top = required(node, as);
  const find = (value: string) => context.run.resources.key(as.string(name), value, top.root, context);
  const found = inDocumentOrder(stringsIn(values, as).flatMap(find));
  return top.parent ? found.filter((match) => match === top || lineage(match).includes(top)) : found;
};

const document: Body = ([hrefs], as, { run }) =>
  inDocumentOrder(stringsIn(hrefs, as).map((href) => run.resources.document(href)));

export const FUNCTIONS: ReadonlyMap<string, XPathFunction> = new Map(
  Object.entries({
    true: define('boolean', 0, () => true),
    false: define('boolean', 0, () => false),
    boolean: define('boolean', 1, ([value]) => isTrue(value)),
    not: define('boolean', 1, ([value]) => !isTrue(value)),
    exists: define('boolean', 1, ([value]) => itemsOf(value).length > 0),
    empty: define('boolean', 1, ([value]) => itemsOf(value).length === 0),
    count: define('number', 1, ([value]) => itemsOf(value).length),
    data: onContext('any', 1, ([value]) => itemsOf(value).map(atomize)),
    'distinct-values': define('any', 1, ([value]) => [
      ...new Map(itemsOf(value).map((item) => [identityOf(item), atomize(item)])).values(),
    ]),

    number: onContext('number', 1, ([value], as) => as.numberOf(as.single(value))),
    sum: define('number', 1, ([value], as) =>
      itemsOf(value).reduce<number>((sum, item) => sum + (as.number([item]) as number), 0),
    ),
    floor: onNumber(Math.floor),
    ceiling: onNumber(Math.ceil),
    round: onNumber(Math.round),
    abs: onNumber(Math.abs),
    'format-number': define('string', 2, ([value, picture], as) =>
      formatNumber(as.number(value) ?? NaN, as.string(picture)),
    ),

    string: onContext('string', 1, ([value], as) => as.stringOf(as.single(value))),
    concat: define('string', [2, Infinity], (args, as) => args.map((value) => as.stringOf(as.single(value))).join('')),
    'string-join': define('string', [1, 2], ([value, glue = ''], as) => stringsIn(value, as).join(as.string(glue))),
    'string-length': onContext('number', 1, ([value], as) => charactersOf(as.string(value)).length),
    'normalize-space': onContext('string', 1, ([value], as) => normalizeSpace(as.string(value))),
    'normalize-unicode': onStrings('string', [1, 2], (text, form = 'NFC') =>
      form ? text.normalize(form.trim().toUpperCase()) : text,
    ),
    contains: onStrings('boolean', 2, (text, part) => text.includes(part)),
    'contains-token': define('boolean', 2, ([value, token], as) =>
      stringsIn(value, as)
        .flatMap(wordsOf)
        .includes(normalizeSpace(as.string(token))),
    ),
    'starts-with': onStrings('boolean', 2, (text, part) => text.startsWith(part)),
    'ends-with': onStrings('boolean', 2, (text, part) => text.endsWith(part)),
    substring: define('string', [2, 3], substring),
    'substring-before': onStrings('string', 2, (text, part) => text.slice(0, Math.max(text.indexOf(part), 0))),
    'substring-after': onStrings('string', 2, (text, part) =>
      text.includes(part) ? text.slice(text.indexOf(part) + part.length) : '',
    ),
    translate: onStrings('string', 3, translate),
    'upper-case': onStrings('string', 1, (text) => text.toUpperCase()),
    'lower-case': onStrings('string', 1, (text) => text.toLowerCase()),
    matches: onStrings('boolean', [2, 3], (text, pattern, flags = '') => text.search(regexOf(pattern, flags)) >= 0),
    replace: onStrings('string', [3, 4], (text, pattern, by, flags = '') => replace(text, pattern, by, flags)),
    tokenize: onStrings('string', [1, 3], (text, pattern?: string, flags = '') =>
      pattern === undefined ? wordsOf(text) : tokenize(text, pattern, flags),
    ),

    name: onContext('string', 1, ([value], as) => as.node(value)?.qname.written ?? ''),
    'local-name': onContext('string', 1, ([value], as) => as.node(value)?.qname.local ?? ''),
    'namespace-uri': onContext('string', 1, ([value], as) => as.node(value)?.qname.uri ?? ''),
    'generate-id': onContext('string', 1, ([value], as) => as.node(value)?.order.toString().replace(/^/, 'n') ?? ''),
    root: onContext('nodes', 1, ([value], as) => (as.node(value) ? [required(value, as).root] : EMPTY)),
    // A message has no address, and the server's paths are not for a NAK.
    'base-uri': onContext('string', 1, () => EMPTY),
    'document-uri': onContext('string', 1, () => EMPTY),
    lang: onContext('boolean', 2, lang),
    id: onContext('nodes', 2, id),

    QName: onStrings('any', 2, (uri, written) => [new QName(uri, splitName(written)[1], written)]),
    'resolve-QName': define('any', 2, resolveQName),
    'local-name-from-QName': onQName((name) => name.local),
    'namespace-uri-from-QName': onQName((name) => name.uri),
    'namespace-uri-for-prefix': define(
      'string',
      2,
      ([prefix, element], as) => required(element, as).qname.namespaces.get(as.string(prefix)) || EMPTY,
    ),
    'in-scope-prefixes': define('string', 1, ([element], as) =>
      [...required(element, as).qname.namespaces].filter(([, uri]) => uri).map(([prefix]) => prefix),
    ),

    current: define('nodes', 0, (_, __, context) => [context.current]),
    key: { ...define('nodes', [2, 3], key), implied: 'root' },
    doc: define('nodes', 1, document),
    document: define('nodes', [1, 2], document),
    'doc-available': define('boolean', 1, ([href], as, { run }) =>
      stringsIn(href, as).some((text) => run.resources.hasDocument(text)),
    ),
  } satisfies Record<string, XPathFunction>),
);
