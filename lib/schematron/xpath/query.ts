// Evaluates with fontoxpath the expressions that our parser leaves out: those with maps, arrays or function items.
import type * as Fonto from 'fontoxpath';
import { Hl7Error, messageOf } from '../../errors';
import type { Namespaces, XmlNode } from '../tree/node';
import type { Context, Variable } from './context';
import { MOMENT_TYPES } from './dates';
import { library, reading, runQuery, withoutValues, writeItems } from './fonto';
import { formatDate } from './format-date';
import { FUNCTIONS } from './functions';
import { FUNCTIONS_NAMESPACE } from './names';
import type { Arguments, XPathFunction } from './signatures';
import { itemsOf, nodeOf, VERSION_2, XPathError, type Item, type Sequence, type Value } from './values';

const OURS = 'urn:node-red-contrib-hl7-adapter:xpath';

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

const IN_MODULE = ['resolve-QName', ...MOMENT_TYPES.map((type) => `format-${type}`)];

const dateFormatter = (type: string): string => `
  declare %public function ours:format-${type}($value as xs:${type}?, $picture as xs:string) as xs:string? {
    $value ! ours:format-moment(string(.), $picture)
  };`;

/** QNames and time zones do not survive the way through a JavaScript function. */
const MODULE = `module namespace ours = "${OURS}";
  declare %public function ours:resolve-QName($name as xs:string?, $element as element()) as xs:QName? {
    $name ! normalize-space(.) ! QName(ours:namespace-uri-for-prefix(substring-before(., ":"), $element), .)
  };
  ${MOMENT_TYPES.map(dateFormatter).join('')}`;

interface Call {
  context: Context;
  variables: readonly Variable[];
  /** fontoxpath wraps what our functions throw, so it is kept here. */
  failure?: unknown;
}

let isLent = false;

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

function lendAll(fonto: typeof Fonto): void {
  lend(fonto, 'variable', ['item()*', 'xs:integer'], ({ variables, context }, [index = []]) =>
    writeItems((variables[Number(index)] as Variable).read(context)),
  );
  lend(fonto, 'format-moment', ['xs:string', 'xs:string', 'xs:string'], (_, [moment, picture]) =>
    formatDate(String(moment), String(picture)),
  );
  for (const [name, types] of Object.entries(LENT)) {
    const { least, most, implied, body } = FUNCTIONS.get(name) as XPathFunction;
    for (let arity = least; arity <= most; arity++) {
      lend(fonto, name, types.slice(0, arity + 1), ({ context }, args) => {
        if (implied && arity < most) args.push([nodeOf(context.current).root]);
        return body(args as unknown as Arguments, VERSION_2, context);
      });
    }
  }
  fonto.registerXQueryModule(MODULE);
  fonto.finalizeModuleRegistration();
  isLent = true;
}

/** The expression by which a query reads one of the variables that it is given. */
export function passedVariable(index: number): string {
  return reading(`Q{${OURS}}variable(${index})`);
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
  if (!isLent) lendAll(library());
  // A custom function cannot see the context item, and XQuery reads "&" in a string as the start of a reference.
  const query = `${prolog} ${body}`.replace(/\bgenerate-id\(\s*\)/g, 'generate-id(.)').replaceAll('&', '&amp;');
  return runQuery(
    query,
    node,
    {},
    {
      currentContext: Object.assign(call, { variables }),
      moduleImports: { 'hl7-adapter': OURS },
      namespaceResolver: (prefix) => namespaces.get(prefix) ?? null,
      functionNameResolver({ prefix, localName }) {
        const uri = prefix ? namespaces.get(prefix) : FUNCTIONS_NAMESPACE;
        const isOurs = uri === FUNCTIONS_NAMESPACE && (Object.hasOwn(LENT, localName) || IN_MODULE.includes(localName));
        return (uri ? { namespaceURI: isOurs ? OURS : uri, localName } : null) as Fonto.ResolvedQualifiedName;
      },
    },
  );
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
    throw withoutValues(error);
  }
}
