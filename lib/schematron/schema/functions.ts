// The schema's own `xsl:function`s, for our evaluator.
import { functionKey, isFunctionKey } from '../xpath/calls';
import { remember } from '../xpath/context';
import type { Definition, Language, Reader, Variables } from '../xpath/language';
import type { Value } from '../xpath/values';
import type { Source } from './source';
import { argumentsOf, bodyOf } from './xslt';

export class SchemaFunctions {
  private readonly sources: Map<string, Source>;
  private readonly definitions = new Map<string, Definition>();

  constructor(
    sources: readonly Source[],
    private readonly language: Language,
    private readonly globals: Variables,
  ) {
    this.sources = new Map(sources.map((source) => [functionKey(source.name, argumentsOf(source).length), source]));
  }

  /** Undefined if there is no such function, or if only fontoxpath can run it. */
  get(key: string): Definition | undefined {
    if (!this.definitions.has(key) && !this.isNative(key, new Set())) return undefined;
    return remember(this.definitions, key, () => this.define(key));
  }

  private isNative(key: string, seen: Set<string>): boolean {
    const source = this.sources.get(key);
    if (!source || seen.has(key)) return Boolean(source);
    seen.add(key);
    const used = this.language.namesIn(bodyOf(source))?.filter((name) => !argumentsOf(source).includes(name));
    return Boolean(
      used?.every((name) => (isFunctionKey(name) ? this.isNative(name, seen) : this.globals(name)?.native)),
    );
  }

  private define(key: string): Definition {
    const source = this.sources.get(key) as Source;
    const names = argumentsOf(source);
    const parameters = names.map(() => {
      const parameter: Definition = { native: true, read: (context) => context.variables.get(parameter) as Value };
      return parameter;
    });
    const variables: Variables = (name) => parameters[names.indexOf(name)] ?? this.globals(name);
    // Compiled at the first call, since the body may call this very function.
    let body: Reader<Value> | undefined;
    return {
      native: true,
      read: (caller, args = []) => {
        const context = caller.at(caller.run.document);
        parameters.forEach((parameter, index) => context.variables.set(parameter, args[index] as Value));
        return (body ??= this.language.value(bodyOf(source), variables).read)(context);
      },
    };
  }
}
