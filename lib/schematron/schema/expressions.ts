// Compiles the expressions and variables of one schema, and ties each fault to its place.
import { Hl7Error, messageOf } from '../../errors';
import { documentOf } from '../tree/node';
import { Context, remember } from '../xpath/context';
import { Language, StaticError, type Definition, type Variables } from '../xpath/language';
import { groupBy, lasting } from '../xpath/lookup';
import { normalizeSpace } from '../xpath/values';
import type { PatternSource, Source } from './source';
import { declarationOf, valueOf } from './xslt';

const VERSION_1 = ['xslt', 'xslt1', 'exslt', 'xpath'];
const LATER_VERSIONS = ['xslt2', 'xslt3', 'xpath2', 'xpath3', 'xpath31'];
const LONGEST_QUOTE = 200;

export function isVariable({ kind }: Source): boolean {
  return kind === 'let' || kind === 'xsl:variable' || kind === 'xsl:param';
}

function variablesIn(parent: Source | undefined): Map<string, Source> {
  const variables = new Map<string, Source>();
  for (const variable of parent?.elements.filter(isVariable) ?? []) {
    const name = variable.need('name');
    if (variables.has(name)) variable.fail(`the variable $${name} is defined twice`);
    variables.set(name, variable);
  }
  return variables;
}

function mentions(source: Source, name: string): boolean {
  const inAttributes = source.node.attributes.some(({ qname }) => source.get(qname.local)?.includes(`$${name}`));
  return inAttributes || source.elements.some((element) => mentions(element, name));
}

export class Expressions {
  readonly language: Language;
  /** What each of the compiler's constants was first met in. */
  readonly constantSources: Source[] = [];
  private readonly scopes = new Map<Source, Variables>();
  private readonly definitions = new Map<Source, Definition>();
  private readonly defining = new Set<Source>();
  private readonly globalSources = new Map<string, Source>();
  private readonly ownVariables = new Map<Source, Map<string, Source>>();

  /** Variables of the phase, else of the schema, else of any active pattern. */
  readonly globals: Variables = (name) => this.global(this.globalSources.get(name));

  constructor(schema: Source, phase: Source | undefined, patterns: readonly PatternSource[]) {
    const binding = schema.get('queryBinding')?.toLowerCase() ?? 'xslt';
    if (![...VERSION_1, ...LATER_VERSIONS].includes(binding)) {
      schema.fail(`the query binding "${binding}" is not supported`);
    }
    const functions = [...groupBy(schema.all('xsl:function'), (source) => [source.need('name')])].map(
      ([name, overloads]) =>
        [
          name,
          (bind: (body: string) => string) => overloads.map((each) => declarationOf(each, bind)).join(' '),
        ] as const,
    );
    // XSLT functions are often named with prefixes that only xmlns attributes declare.
    const namespaces = new Map(
      [schema, ...schema.all('xsl:function')].flatMap(({ node }) => [...node.qname.namespaces]),
    );
    for (const ns of schema.all('ns')) namespaces.set(ns.need('prefix'), ns.need('uri'));
    namespaces.delete('');
    this.language = new Language(VERSION_1.includes(binding), namespaces, new Map(functions), this.globals);

    const outer = new Map([...variablesIn(schema), ...variablesIn(phase)]);
    for (const [name, source] of outer) this.addGlobal(name, source, this.globals);
    for (const { body } of patterns) this.addPattern(body, outer);
    for (const source of this.scopes.keys()) this.global(source);
  }

  /** Runs `compile` for an expression that is written in `source`. */
  at<T>(source: Source, text: string, compile: (language: Language, text: string) => T): T {
    try {
      const compiled = compile(this.language, text);
      while (this.constantSources.length < this.language.compiler.constants.length) this.constantSources.push(source);
      return compiled;
    } catch (error) {
      if (error instanceof Hl7Error) throw error;
      const cause = error instanceof StaticError ? error.message : `it cannot be compiled: ${messageOf(error)}`;
      return source.fail(`in "${normalizeSpace(text).slice(0, LONGEST_QUOTE)}", ${cause}`);
    }
  }

  inPattern(pattern: Source): Variables {
    return (name) => this.global(this.ownVariables.get(pattern)?.get(name)) ?? this.globals(name);
  }

  /** The variables in scope after a rule's `let`. */
  after(source: Source, before: Variables): Variables {
    const [defined, definition] = [source.need('name'), this.define(source, before, false)];
    return (name) => (name === defined ? definition : before(name));
  }

  private addGlobal(name: string, source: Source, scope: Variables): void {
    if (!this.globalSources.has(name)) this.globalSources.set(name, source);
    this.scopes.set(source, scope);
  }

  private addPattern(pattern: Source, outer: ReadonlyMap<string, Source>): void {
    const own = variablesIn(pattern);
    this.ownVariables.set(pattern, own);
    const scope = this.inPattern(pattern);
    for (const [name, source] of own) {
      // One that its own pattern does not use can only be meant as a global, and that name is taken.
      if (outer.has(name) && !mentions(pattern, name)) source.fail(`the variable $${name} is defined twice`);
      this.addGlobal(name, source, (used) => (used === name ? this.globals(used) : scope(used)));
    }
  }

  private global(source: Source | undefined): Definition | undefined {
    if (!source) return undefined;
    return remember(this.definitions, source, () => {
      if (this.defining.has(source)) source.fail(`the variable $${source.get('name')} depends on itself`);
      this.defining.add(source);
      return this.define(source, this.scopes.get(source) as Variables, true);
    });
  }

  private define(source: Source, variables: Variables, global: boolean): Definition {
    const isLiteral = source.get('value') === undefined && source.elements.every(({ kind }) => kind === '');
    if (isLiteral && source.get('select') === undefined && source.get('as') === undefined) {
      const value = [documentOf(source.node.children)];
      return { native: true, holdsNodes: true, global, read: () => value };
    }
    const text = source.get('value') ?? valueOf(source);
    const value = this.at(source, text, (language) => language.value(text, variables));
    const definition: Definition = {
      ...value,
      global,
      source: { text, variables },
      read: global
        ? ({ run }) => remember(run.known, definition, () => lasting(value.read(new Context(run, run.document))))
        : (context) => remember(context.variables, definition, () => value.read(context)),
    };
    return definition;
  }
}
