// One face for both evaluators: ours where it understands an expression, else fontoxpath.
import type { Content } from '../tree/build';
import { XML_NAMESPACE, XmlNode, type Namespaces } from '../tree/node';
import { isFunctionKey } from './calls';
import { Compiler } from './compile';
import { remember, type Context, type Variable } from './context';
import { FUNCTIONS_NAMESPACE, NCNAME, TYPES_NAMESPACE } from './names';
import { parseXPath } from './parse';
import { anchor, tolerant } from './pattern';
import { CURRENT_ROOT, evaluateQuery, passedVariable, staticFault, type Query } from './query';
import { CURRENT, type Expr } from './syntax';
import { NotUnderstood } from './tokens';
import { Conversions, isTrue, itemsOf, nodeOf, nodesOf, type Sequence, type Value } from './values';

export class StaticError extends Error {}

export type Reader<T> = (context: Context) => T;

/** A variable or function of the schema. */
export interface Definition extends Variable {
  /** Whether our evaluator can hold its value. */
  readonly native: boolean;
  /** What fontoxpath gets in place of a value that is not native. */
  readonly source?: { text: string; variables: Variables; global: boolean };
}

export type Variables = (name: string) => Definition | undefined;

const VARIABLE_REFERENCE = new RegExp(`(?<=\\$)${NCNAME}(?::${NCNAME})?`, 'gu');
const STRING_LITERAL = /"[^"]*"|'[^']*'/g;
const BUILT_IN_PREFIXES: Namespaces = new Map([
  ['xml', XML_NAMESPACE],
  ['xs', TYPES_NAMESPACE],
  ['fn', FUNCTIONS_NAMESPACE],
  // The stylesheet that XSLT-based validators make of a schema declares these. HL7's QRDA schema uses one by mistake.
  ['xsl', 'http://www.w3.org/1999/XSL/Transform'],
  ['xsd', TYPES_NAMESPACE],
  ['sch', 'http://www.ascc.net/xml/schematron'],
  ['iso', 'http://purl.oclc.org/dsdl/schematron'],
  ['xhtml', 'http://www.w3.org/1999/xhtml'],
]);
const EVERY_NODE = '/ | //node() | //@*';

export class Language {
  readonly compiler: Compiler;
  private readonly as: Conversions;
  private readonly namespaces: Namespaces;
  private readonly parsed = new Map<string, Expr | NotUnderstood>();
  private readonly sound = new Set<string>();

  /** `functions` has the XQuery declarations of the schema's own functions, by name. */
  constructor(
    readonly version1: boolean,
    namespaces: Namespaces,
    private readonly functions: ReadonlyMap<string, (bind: (body: string) => string) => string>,
    private readonly globals: Variables,
  ) {
    this.as = new Conversions(version1);
    this.compiler = new Compiler(this.as);
    this.namespaces = new Map([...BUILT_IN_PREFIXES, ...namespaces]);
  }

  condition(text: string, variables: Variables): Reader<boolean> {
    const read = this.reader(text, variables, `boolean((${text}))`);
    return (context) => isTrue(read(context));
  }

  strings(text: string, variables: Variables): Reader<string[]> {
    const read = this.reader(text, variables, `data((${text})) ! string(.)`);
    return (context) => itemsOf(read(context)).map((item) => this.as.stringOf(item));
  }

  items(text: string, variables: Variables): Reader<Sequence> {
    const read = this.reader(text, variables, `(${text}) ! (if (. instance of node()) then . else string(.))`);
    return (context) => itemsOf(read(context));
  }

  /** Nodes stay nodes; other items become strings. */
  content(text: string, variables: Variables): Reader<Content> {
    const read = this.items(text, variables);
    return (context) => read(context).map((item) => (item instanceof XmlNode ? item : this.as.stringOf(item)));
  }

  /**
   * The nodes that match a pattern, in the document whose root is the current node. With `skipsErrors`, a node for which
   * a predicate cannot be evaluated is left out.
   */
  matches(text: string, variables: Variables, skipsErrors = false): Reader<readonly XmlNode[]> {
    const { syntax } = this.compiler;
    const pattern = this.native(text, variables);
    const read = pattern
      ? this.compile(anchor(skipsErrors ? tolerant(pattern, syntax) : pattern, syntax), variables)
      : this.foreign(text, variables, `//(${text})`);
    if (!(pattern ? pattern.free.includes(CURRENT) : /\bcurrent\(/.test(text))) {
      return (context) => nodesOf(read(context));
    }
    // In a pattern, current() is the node being tried.
    const candidates = this.reader(EVERY_NODE, variables, EVERY_NODE);
    return (context) => nodesOf(candidates(context)).filter((node) => nodesOf(read(context.at(node))).includes(node));
  }

  /** A variable's value. Only fontoxpath can hold some values; it gets those as their expressions instead. */
  value(text: string, variables: Variables): Pick<Definition, 'native' | 'read'> {
    return { native: Boolean(this.native(text, variables)), read: this.reader(text, variables, text) };
  }

  /** The variables and the schema's functions that an expression uses, or undefined if our parser cannot read it. */
  namesIn(text: string): string[] | undefined {
    const expr = this.parse(text);
    return expr instanceof NotUnderstood ? undefined : expr.free.filter((name) => !name.endsWith('()'));
  }

  private reader(text: string, variables: Variables, query: string): Reader<Value> {
    const expr = this.native(text, variables);
    return expr ? this.compile(expr, variables) : this.foreign(text, variables, query);
  }

  private parse(text: string): Expr | NotUnderstood {
    return remember(this.parsed, text, () => {
      try {
        return parseXPath(text, this.namespaces, this.compiler.syntax);
      } catch (error) {
        if (error instanceof NotUnderstood) return error;
        throw error;
      }
    });
  }

  private native(text: string, variables: Variables): Expr | undefined {
    const used = this.namesIn(text);
    const missing = used?.find((name) => !isFunctionKey(name) && !variables(name));
    if (missing) throw new StaticError(`the variable $${missing} is not defined (XPST0008)`);
    return used?.every((name) => variables(name)?.native) ? (this.parse(text) as Expr) : undefined;
  }

  private compile(expr: Expr, variables: Variables): Reader<Value> {
    const evaluate = this.compiler.compile(expr, (name) => variables(name) as Definition);
    return (context) => evaluate(context.current, context, context.turn?.position ?? 1, context.turn?.size ?? 1);
  }

  private foreign(text: string, variables: Variables, wrapped: string): Reader<Value> {
    const passed: Variable[] = [];
    const query = (body: string): Query => {
      const bound = this.bind(body, variables, passed);
      return { prolog: this.prolog(bound, passed), body: bound, namespaces: this.namespaces, variables: passed };
    };
    // Parentheses alone would let "a) or (b" and an empty expression pass.
    const bare = query(`[${text}, 0], (${text})`);
    const fault = this.sound.has(bare.body) ? undefined : staticFault(bare);
    if (fault) {
      const ours = this.parse(text);
      const isClearer = ours instanceof NotUnderstood && fault.startsWith('XPST0003');
      throw new StaticError(isClearer ? `${ours.message} (XPST0003)` : fault);
    }
    this.sound.add(bare.body);
    const whole = query(wrapped);
    return (context) => evaluateQuery(whole, nodeOf(context.current), context);
  }

  /** Puts a `let` around the text for each variable that it uses. */
  private bind(text: string, variables: Variables, passed: Variable[]): string {
    const names = new Set(text.replace(STRING_LITERAL, '').match(VARIABLE_REFERENCE));
    const clauses = [...names].map((name) => {
      const definition = variables(name);
      if (!definition) return '';
      const { source, native } = definition;
      if (native || !source) {
        if (!passed.includes(definition)) passed.push(definition);
        return `let $${name} := ${passedVariable(passed.indexOf(definition))} return `;
      }
      const value = this.bind(source.text, source.variables, passed);
      return `let $${name} := ${source.global ? `${CURRENT_ROOT} ! ` : ''}(${value}) return `;
    });
    return `${clauses.join('')}(${text})`;
  }

  /** Declares the schema's functions that the body calls, directly or not. */
  private prolog(body: string, passed: Variable[]): string {
    const declarations = new Map<string, string>();
    const declareCalled = (caller: string): void => {
      for (const [name, declare] of this.functions) {
        if (declarations.has(name) || !caller.includes(name)) continue;
        const declaration = declare((text) => this.bind(text, this.globals, passed));
        declarations.set(name, declaration);
        declareCalled(declaration);
      }
    };
    declareCalled(body);
    const prefixes = new Set([...declarations.keys()].map((name) => name.split(':')[0] as string));
    const namespaces = [...prefixes].map((prefix) => `declare namespace ${prefix} = "${this.namespaces.get(prefix)}";`);
    return [...namespaces, ...declarations.values()].join(' ');
  }
}
