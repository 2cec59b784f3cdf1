// Evaluates with fontoxpath what our own evaluator leaves out: types, casts, dates, maps, and rarer functions.
import type * as Fonto from 'fontoxpath';
import { Hl7Error, messageOf } from '../../errors';
import { XmlNode, type Namespaces } from '../tree/node';
import type { Context, Variable } from './context';
import { formatDate } from './format-date';
import { FUNCTIONS, type Arguments, type XPathFunction } from './functions';
import { FUNCTIONS_NAMESPACE } from './parse';
import { Conversions, itemsOf, XPathError, type Item, type Sequence, type Value } from './values';

const OURS = 'urn:node-red-contrib-hl7-adapter:xpath';
const XQUERY = 'XQuery3.1' as Fonto.Language;
const VERSION_2 = new Conversions(false);

/** Our functions that fontoxpath lacks, or has without flags: the result's type, then the parameters'. */
const LENT: Record<string, [string, ...string[]]> = {
  current: ['node()'],
  doc: ['node()?', 'xs:string?'],
  'doc-available': ['xs:boolean', 'xs:string?'],
  document: ['node()*', 'item()*', 'node()'],
  key: ['node()*', 'xs:string', 'item()*', 'node()'],
  'base-uri': ['xs:string?', 'node()?'],
  'document-uri': ['xs:string?', 'node()?'],
  'generate-id': ['xs:string', 'node()?'],
  'format-number': ['xs:string', 'xs:double?', 'xs:string'],
  matches: ['xs:boolean', 'xs:string?', 'xs:string', 'xs:string'],
  replace: ['xs:string', 'xs:string?', 'xs:string', 'xs:string', 'xs:string'],
  tokenize: ['xs:string*', 'xs:string?', 'xs:string', 'xs:string'],
  'normalize-unicode': ['xs:string', 'xs:string?', 'xs:string'],
  'contains-token': ['xs:boolean', 'xs:string*', 'xs:string'],
  'in-scope-prefixes': ['xs:string*', 'element()'],
  'namespace-uri-for-prefix': ['xs:string?', 'xs:string?', 'element()'],
};

const DATE_TYPES = ['date', 'time', 'dateTime'];
const IN_MODULE = ['resolve-QName', ...DATE_TYPES.map((type) => `format-${type}`)];

const dateFormatter = (type: string): string => `
  declare %public function ours:format-${type}($value as xs:${type}?, $picture as xs:string) as xs:string? {
    $value ! ours:format-moment(string(.), $picture)
  };`;

/** QNames and time zones do not survive the way through a JavaScript function. */
const MODULE = `module namespace ours = "${OURS}";
  declare %public function ours:resolve-QName($name as xs:string?, $element as element()) as xs:QName? {
    $name ! normalize-space(.) ! QName(ours:namespace-uri-for-prefix(substring-before(., ":"), $element), .)
  };
  ${DATE_TYPES.map(dateFormatter).join('')}`;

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

interface Call {
  context: Context;
  variables: readonly Variable[];
  /** fontoxpath wraps what our functions throw, so it is kept here. */
  failure?: unknown;
}

let loaded: typeof Fonto | undefined;

function lend(fonto: typeof Fonto, name: string, types: string[], body: (call: Call, args: Value[]) => Value): void {
  const [result = '', ...parameters] = types;
  fonto.registerCustomXPathFunction({ namespaceURI: OURS, localName: name }, parameters, result, (dynamic, ...args) => {
    const call = dynamic.currentContext as Call;
    try {
      const items = itemsOf(
        body(
          call,
          args.map((value: Item | Item[] | null) => [value ?? []].flat()),
        ),
      );
      return result.endsWith('*') ? items : (items[0] ?? null);
    } catch (error) {
      call.failure = error;
      throw error;
    }
  });
}

/** Most schemas never need fontoxpath, and it takes a while to load. */
function library(): typeof Fonto {
  if (loaded) return loaded;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const fonto = require('fontoxpath') as typeof Fonto;
  lend(fonto, 'variable', ['node()*', 'xs:integer'], ({ variables, context }, [index = []]) =>
    (variables[Number(index)] as Variable).read(context),
  );
  lend(fonto, 'format-moment', ['xs:string', 'xs:string', 'xs:string'], (_, [moment, picture]) =>
    formatDate(String(moment), String(picture)),
  );
  for (const [name, types] of Object.entries(LENT)) {
    const { least, most, implied, body } = FUNCTIONS.get(name) as XPathFunction;
    for (let arity = least; arity <= most; arity++) {
      lend(fonto, name, types.slice(0, arity + 1), ({ context }, args) => {
        if (implied && arity < most) args.push([context.current.root]);
        return body(args as unknown as Arguments, VERSION_2, context);
      });
    }
  }
  fonto.registerXQueryModule(MODULE);
  fonto.finalizeModuleRegistration();
  return (loaded = fonto);
}

/** The expression by which a query reads the nodes in one of the variables that it is given. */
export function nodesVariable(index: number): string {
  return `Q{${OURS}}variable(${index})`;
}

export const CURRENT_ROOT = `root(Q{${OURS}}current())`;

export interface Query {
  /** XQuery declarations of the schema's own functions. */
  prolog: string;
  body: string;
  namespaces: Namespaces;
  variables: readonly Variable[];
}

function run({ prolog, body, namespaces, variables }: Query, node: XmlNode | null, call: Partial<Call>): unknown[] {
  const fonto = library();
  // A custom function cannot see the context item, and XQuery reads "&" in a string as the start of a reference.
  const query = `${prolog} ${body}`.replace(/\bgenerate-id\(\s*\)/g, 'generate-id(.)').replaceAll('&', '&amp;');
  return fonto.evaluateXPath(query, node, facade, null, fonto.evaluateXPath.ALL_RESULTS_TYPE, {
    language: XQUERY,
    currentContext: Object.assign(call, { variables }),
    moduleImports: { 'hl7-adapter': OURS },
    logger: { trace: () => undefined },
    namespaceResolver: (prefix) => namespaces.get(prefix) ?? null,
    functionNameResolver({ prefix, localName }) {
      const uri = prefix ? namespaces.get(prefix) : FUNCTIONS_NAMESPACE;
      const isOurs = uri === FUNCTIONS_NAMESPACE && (Object.hasOwn(LENT, localName) || IN_MODULE.includes(localName));
      return (uri ? { namespaceURI: isOurs ? OURS : uri, localName } : null) as Fonto.ResolvedQualifiedName;
    },
  });
}

/** What is wrong with a query, found without evaluating it. */
export function staticFault(query: Query): string | undefined {
  try {
    run({ ...query, body: `if (true()) then () else (${query.body})` }, null, {});
    return undefined;
  } catch (error) {
    const text = messageOf(error);
    const fault = /\b(?:X[PQ]|FO)[A-Z]{2}\d{4}\b.*/.exec(text)?.[0] ?? text;
    return fault.replace(/Q\{[^}]*\}/g, '').replace(/\.? (?:Did you mean|No similar|Expected).*/, '');
  }
}

/** The query must give nodes, strings or booleans. */
export function evaluateQuery(query: Query, node: XmlNode, context: Context): Sequence {
  const call: Partial<Call> = { context };
  try {
    return run(query, node, call) as Sequence;
  } catch (error) {
    if (call.failure instanceof XPathError || call.failure instanceof Hl7Error) throw call.failure;
    // fontoxpath's own text may quote the document.
    const code = /\b(?:XP|FO)[A-Z]{2}\d{4}\b/.exec(messageOf(error))?.[0] ?? 'FOER0000';
    throw new XPathError(code, 'a value does not suit the operation or function that it is given to');
  }
}
