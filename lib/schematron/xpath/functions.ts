// All of XPath 1.0 and XSLT's additions to it, and what HL7 schemas use of XPath 2. fontoxpath supplies the rest.
import { ELEMENT, splitName, XML_NAMESPACE, type XmlNode } from '../tree/node';
import { selector } from './axes';
import { regexOf, replace, tokenize } from './regex';
import { define, type Body, type StaticType, type XPathFunction } from './signatures';
import { VALUE_FUNCTIONS } from './value-functions';
import { atomize, EMPTY, inDocumentOrder, isTrue, itemsOf, normalizeSpace, QName, typeError } from './values';
import { XPathError, type Conversions, type Value } from './values';

function onContext(type: StaticType, arity: number, body: Body): XPathFunction {
  return { ...define(type, [arity - 1, arity], body), implied: 'context' };
}

function onStrings(type: StaticType, arity: number | [number, number], body: (...texts: string[]) => Value) {
  return define(type, arity, (args, as) => body(...args.map((value) => as.string(value))));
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
  const rounded = (value: Value): number => Math.round(as.double(value));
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
    ...VALUE_FUNCTIONS,
    true: define('boolean', 0, () => true),
    false: define('boolean', 0, () => false),
    boolean: define('boolean', 1, ([value]) => isTrue(value)),
    not: define('boolean', 1, ([value]) => !isTrue(value)),
    exists: define('boolean', 1, ([value]) => itemsOf(value).length > 0),
    empty: define('boolean', 1, ([value]) => itemsOf(value).length === 0),
    data: onContext('any', 1, ([value]) => itemsOf(value).map(atomize)),
    number: onContext('number', 1, ([value], as) => as.numberOf(as.single(value))),

    string: onContext('string', 1, ([value], as) => as.stringOf(as.single(value))),
    concat: define('string', [2, Infinity], (args, as) => args.map((value) => as.stringOf(as.single(value))).join('')),
    'string-join': define('string', [1, 2], ([value, glue = ''], as) => stringsIn(value, as).join(as.string(glue))),
    'string-length': onContext('number', 1, ([value], as) => as.integer(charactersOf(as.string(value)).length)),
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
