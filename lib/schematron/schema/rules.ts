import type { Variables } from '../xpath/language';
import { groupBy } from '../xpath/lookup';
import { isVariable, mentions, type Expressions } from './expressions';
import type { Check, Note, Pattern, Rule } from './model';
import type { PatternSource, Source } from './source';
import { TemplateCompiler } from './templates';

const isAbstract = (rule: Source): boolean => rule.get('abstract') === 'true';
const byId = (sources: Source[]) => groupBy(sources, (source) => [source.get('id') ?? '']);

export class RuleCompiler {
  private readonly abstractRules: Map<string, Source[]>;
  private readonly templates: TemplateCompiler;
  private readonly checks = new Map<Source, Check>();
  private readonly notes: Record<'diagnostics' | 'properties', Map<string, Source[]>>;

  constructor(
    schema: Source,
    private readonly expressions: Expressions,
    private readonly warnings: Set<string>,
  ) {
    this.templates = new TemplateCompiler(expressions, warnings);
    const holders = [schema, ...schema.all('rules'), ...schema.all('pattern')];
    this.abstractRules = byId(holders.flatMap((holder) => holder.all('rule')).filter(isAbstract));
    this.notes = {
      diagnostics: byId(schema.all('diagnostics').flatMap((group) => group.all('diagnostic'))),
      properties: byId(schema.all('properties').flatMap((group) => group.all('property'))),
    };
  }

  pattern({ head, body }: PatternSource): Pattern {
    const variables = this.expressions.inPattern(body);
    const documents = head.get('documents') ?? body.get('documents');
    const rules = body.all('rule');
    const ownAbstractRules = byId(rules.filter(isAbstract));
    return {
      source: head,
      documents: documents
        ? this.expressions.at(head, documents, (xpath, text) => xpath.strings(text, variables))
        : undefined,
      rules: rules.filter((rule) => !isAbstract(rule)).map((rule) => this.rule(rule, ownAbstractRules, variables)),
    };
  }

  private rule(source: Source, ownAbstractRules: Map<string, Source[]>, outer: Variables): Rule {
    const compile = (skipsErrors: boolean): Rule['matches'] =>
      this.expressions.at(source, source.need('context'), (xpath, text) => xpath.matches(text, outer, skipsErrors));
    const matches = compile(false);
    let tolerant: Rule['matches'] | undefined;
    const checks: Check[] = [];
    let variables = outer;

    const add = (rule: Source, extending: Source[]): void => {
      if (extending.includes(rule)) rule.fail(`the rule "${rule.get('id')}" extends itself`);
      const defined = new Set<string>();
      for (const element of rule.elements) {
        if (element.kind === 'assert' || element.kind === 'report') {
          checks.push(this.sharedCheck(element, variables));
        } else if (element.kind === 'extends') {
          const id = element.need('rule');
          const bases = ownAbstractRules.get(id) ?? this.abstractRules.get(id);
          if (!bases) this.warnings.add(`${element.place}: there is no abstract rule "${id}" to extend`);
          for (const base of bases ?? []) add(base, [...extending, rule]);
        } else if (isVariable(element)) {
          // A later variable hides an earlier one, as in the skeleton. ISO forbids that, which holds where none is used.
          const { name } = element;
          if (
            defined.has(name) &&
            this.expressions.language.version1 &&
            ![rule, source].some((each) => mentions(each, name))
          ) {
            element.fail(`the variable $${name} is defined twice`);
          }
          defined.add(name);
          variables = this.expressions.after(element, variables);
        } else if (element.kind.startsWith('xsl:') && element.kind !== 'xsl:key') {
          this.warnings.add(`${element.place}: ${element.node.name} is not run in a rule, and nor is what it holds`);
        }
      }
    };
    add(source, []);
    return { source, matches, matchesDespiteErrors: (root) => (tolerant ??= compile(true))(root), checks };
  }

  /** Thousands of rules may extend one. Its checks are compiled once, unless they depend on the rule's variables. */
  private sharedCheck(source: Source, variables: Variables): Check {
    const known = this.checks.get(source);
    if (known) return known;
    let usesVariables = false;
    const check = this.check(source, (name) => {
      usesVariables = true;
      return variables(name);
    });
    if (!usesVariables) this.checks.set(source, check);
    return check;
  }

  private check(source: Source, variables: Variables): Check {
    const test = source.need('test');
    return {
      source,
      test,
      holds: this.expressions.at(source, test, (xpath) => xpath.condition(test, variables)),
      message: this.templates.content(source, variables),
      diagnostics: this.notesOf(source, 'diagnostics', variables),
      properties: this.notesOf(source, 'properties', variables),
    };
  }

  private notesOf(check: Source, kind: 'diagnostics' | 'properties', variables: Variables): Note[] {
    return (check.get(kind)?.match(/\S+/g) ?? []).flatMap((id) => {
      const sources = this.notes[kind].get(id);
      if (!sources) this.warnings.add(`${check.place}: "${id}" is not among the ${kind}`);
      return (sources ?? []).map((source) => ({ source, template: this.templates.content(source, variables) }));
    });
  }
}
