// Compiles the expressions and variables of one schema, and ties each fault to its place.
import { Hl7Error, messageOf } from '../../errors';
import { childrenOf } from '../tree/build';
import { documentOf } from '../tree/node';
import { isFunctionKey } from '../xpath/calls';
import { Context, remember } from '../xpath/context';
import { Language, StaticError, type Definition, type Variables } from '../xpath/language';
import { groupBy, lasting } from '../xpath/lookup';
import { normalizeSpace, type Value } from '../xpath/values';
import { SchemaFunctions } from './functions';
import type { PatternSource, Source } from './source';
import { TemplateCompiler } from './templates';
import { declarationOf, valueOf } from './xslt';

const VERSION_1 = ['xslt', 'xslt1', 'exslt', 'xpath'];
const LATER_VERSIONS = ['xslt2', 'xslt3', 'xpath2', 'xpath3', 'xpath31'];
const LONGEST_QUOTE = 200;
/** The skeleton defines these for the message's file, and a message has none. */
const FILE_VARIABLE = /^(?:(?:archive|file)(?:Dir|Name)Parameter|document-uri)$/;
const NO_FILE: Definition = { native: true, read: () => '' };

export function isVariable({ kind }: Source): boolean {
  return kind === 'let' || kind === 'xsl:variable' || kind === 'xsl:param';
}

function variablesIn(parent: Source | undefined): Map<string, Source> {
  const variables = new Map<string, Source>();
  for (const variable of parent?.elements.filter(isVariable) ?? []) {
    const name = variable.name;
    if (variables.has(name)) variable.fail(`the variable $${name} is defined twice`);
    variables.set(name, variable);
  }
  return variables;
}

export function mentions(source: Source, name: string): boolean {
  const inAttributes = source.node.attributes.some(({ qname }) => source.get(qname.local)?.includes(`$${name}`));
  return inAttributes || source.elements.some((element) => mentions(element, name));
}

function holdsAny(source: Source, test: (element: Source) => boolean): boolean {
  return source.elements.some((element) => test(element) || holdsAny(element, test));
}

const isLiteral = ({ kind }: Source): boolean => kind === '';
const computes = (source: Source): boolean =>
  !isLiteral(source) || source.node.attributes.some(({ value }) => value.includes('{'));

export class Expressions {
  readonly language: Language;
  /** What each of the compiler's constants was first met in. */
  readonly constantSources: Source[] = [];
  private readonly functions: SchemaFunctions;
  private readonly scopes = new Map<Source, Variables>();
  private readonly definitions = new Map<Source, Definition>();
  private readonly defining = new Set<Source>();
  private readonly globalSources = new Map<string, Source>();
  private readonly ownVariables = new Map<Source, Map<string, Source>>();

  /** The schema's functions, and variables of the phase, else of the schema, of any active pattern or of another phase. */
  readonly globals: Variables = (name) => {
    if (isFunctionKey(name)) return this.functions.get(name);
    return this.global(this.globalSources.get(name)) ?? (FILE_VARIABLE.test(name) ? NO_FILE : undefined);
  };

  constructor(schema: Source, phase: Source | undefined, patterns: readonly PatternSource[]) {
    const binding = schema.get('queryBinding')?.toLowerCase() ?? 'xslt';
    if (![...VERSION_1, ...LATER_VERSIONS].includes(binding)) {
      schema.fail(`the query binding "${binding}" is not supported`);
    }
    const functions = [...groupBy(schema.all('xsl:function'), (source) => [source.name])].map(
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
    this.functions = new SchemaFunctions(schema.all('xsl:function'), this.language, this.globals);

    const outer = new Map([...variablesIn(schema), ...variablesIn(phase)]);
    for (const [name, source] of outer) this.addGlobal(name, source, this.globals);
    for (const { body } of patterns) this.addPattern(body, outer);
    const active = [...this.scopes.keys()];
    for (const source of schema.all('phase').flatMap((other) => other.elements.filter(isVariable))) {
      this.addGlobal(source.name, source, this.globals);
    }
    for (const source of active) this.global(source);
  }

  /** Runs `compile` for an expression that is written in `source`. */
  at<T>(source: Source, text: string, compile: (language: Language, text: string) => T): T {
    try {
      return compile(this.language, text);
    } catch (error) {
      if (error instanceof Hl7Error) throw error;
      const cause = error instanceof StaticError ? error.message : `it cannot be compiled: ${messageOf(error)}`;
      return source.fail(`in "${normalizeSpace(text).slice(0, LONGEST_QUOTE)}", ${cause}`);
    } finally {
      while (this.constantSources.length < this.language.compiler.constants.length) this.constantSources.push(source);
    }
  }

  inPattern(pattern: Source): Variables {
    return (name) => this.global(this.ownVariables.get(pattern)?.get(name)) ?? this.globals(name);
  }

  /** The variables in scope after a rule's `let`. */
  after(source: Source, before: Variables): Variables {
    const [defined, definition] = [source.name, this.define(source, before, false)];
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
    const value = this.valueOf(source, variables, global);
    const definition: Definition = {
      ...value,
      read: global
        ? ({ run }) => remember(run.known, definition, () => lasting(value.read(new Context(run, run.document))))
        : (context) => remember(context.variables, definition, () => value.read(context)),
    };
    return definition;
  }

  private valueOf(source: Source, variables: Variables, global: boolean): Definition {
    const isTyped = source.get('as') !== undefined;
    const hasContent =
      source.get('value') === undefined && source.get('select') === undefined && source.content.length > 0;
    if (!hasContent || (isTyped && !holdsAny(source, isLiteral))) {
      const text = source.get('value') ?? valueOf(source);
      return {
        ...this.at(source, text, (language) => language.value(text, variables)),
        source: { text, variables, global },
      };
    }
    const template = new TemplateCompiler(this).content(source, variables);
    const build = (context: Context): Value => {
      const document = documentOf(childrenOf(template(context)));
      return isTyped ? document.children : [document];
    };
    let constant: Value | undefined;
    return { native: true, read: holdsAny(source, computes) ? build : (context) => (constant ??= build(context)) };
  }
}
