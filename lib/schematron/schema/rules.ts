import type { Variables } from '../xpath/language';
import { groupBy } from '../xpath/lookup';
import { isVariable, type Expressions } from './expressions';
import type { Check, Note, Pattern, Rule, Template } from './model';
import type { PatternSource, Source } from './source';
import { expressionOf } from './xslt';

const isAbstract = (rule: Source): boolean => rule.get('abstract') === 'true';
const byId = (sources: Source[]) => groupBy(sources, (source) => [source.get('id') ?? '']);

export class RuleCompiler {
  private readonly abstractRules: Map<string, Source[]>;
  private readonly checks = new Map<Source, Check>();
  private readonly notes: Record<'diagnostics' | 'properties', Map<string, Source[]>>;

  constructor(
    schema: Source,
    private readonly expressions: Expressions,
    private readonly warnings: Set<string>,
  ) {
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
    const matches = this.expressions.at(source, source.need('context'), (xpath, text) => xpath.matches(text, outer));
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
          // XSLT 2 lets a later variable hide an earlier one, and ART-DECOR relies on that.
          const name = element.need('name');
          if (defined.has(name) && this.expressions.language.version1) {
            element.fail(`the variable $${name} is defined twice`);
          }
          defined.add(name);
          variables = this.expressions.after(element, variables);
        }
      }
    };
    add(source, []);
    return { source, matches, checks };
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
      message: this.template(source, variables),
      diagnostics: this.notesOf(source, 'diagnostics', variables),
      properties: this.notesOf(source, 'properties', variables),
    };
  }

  private notesOf(check: Source, kind: 'diagnostics' | 'properties', variables: Variables): Note[] {
    return (check.get(kind)?.match(/\S+/g) ?? []).flatMap((id) => {
      const sources = this.notes[kind].get(id);
      if (!sources) this.warnings.add(`${check.place}: "${id}" is not among the ${kind}`);
      return (sources ?? []).map((source) => ({ source, template: this.template(source, variables) }));
    });
  }

  private template(source: Source, variables: Variables): Template {
    const parts = source.content.map((part): Template => {
      if (typeof part === 'string') return () => [part];
      switch (part.kind) {
        case 'name':
          return this.valueOf(part, part.get('path') ?? 'name()', variables);
        case 'value-of':
        case 'xsl:value-of':
          return this.valueOf(part, part.need('select'), variables);
        case 'xsl:copy-of':
          return this.expressions.at(part, part.need('select'), (xpath, text) => xpath.items(text, variables));
        case 'xsl:choose':
        case 'xsl:if':
        case 'xsl:for-each':
          return this.valueOf(part, `string-join(${expressionOf([part])}, '')`, variables);
        default:
          return this.template(part, variables);
      }
    });
    return (context) => parts.flatMap((part) => part(context));
  }

  private valueOf(source: Source, select: string, variables: Variables): Template {
    const strings = this.expressions.at(source, select, (xpath) => xpath.strings(select, variables));
    const { version1 } = this.expressions.language;
    return (context) => (version1 ? strings(context).slice(0, 1) : [strings(context).join(' ')]);
  }
}
