// Compiles mixed content: the text of an assert, a diagnostic or a property, and what a variable holds in place of a value.
import { Hl7Error } from '../../errors';
import { buildAttribute, buildElement, nameIn, textOf, type Content } from '../tree/build';
import { Locator } from '../tree/location';
import { Context } from '../xpath/context';
import type { Language, Reader, Variables } from '../xpath/language';
import { normalizeSpace } from '../xpath/values';
import type { Template } from './model';
import type { Source } from './source';

const NOTHING: Template = () => [];
const IN_BRACES = /(\{\{|\}\}|\{(?:"[^"]*"|'[^']*'|[^}"'])*\})/;
/** The modes in which the skeleton's own templates write a node's location. */
const LOCATION_MODE = /^schematron-(?:get|select)-full-path/;

/** What templates need of `Expressions`, which in turn needs them for variables. */
interface ExpressionCompiler {
  readonly language: Language;
  at<T>(source: Source, text: string, compile: (language: Language, text: string) => T): T;
  after(variable: Source, before: Variables): Variables;
}

export class TemplateCompiler {
  /** With `warnings` it compiles text for people: white space is kept, and what cannot be run is left out. */
  constructor(
    private readonly expressions: ExpressionCompiler,
    private readonly warnings?: Set<string>,
  ) {}

  content(source: Source | undefined, outer: Variables): Template {
    const keepsSpace = this.warnings ? !source?.kind.startsWith('xsl:') : false;
    let variables = outer;
    const parts = (source?.content ?? []).map((part): Template => {
      if (typeof part === 'string') return keepsSpace || normalizeSpace(part) ? () => [part] : NOTHING;
      if (part.kind !== 'xsl:variable') return this.attempt(part, () => this.element(part, variables)) ?? NOTHING;
      const before = variables;
      variables =
        this.attempt(part, () => this.expressions.after(part, before)) ??
        ((name) => (name === part.name ? { native: true, read: () => [] } : before(name)));
      return NOTHING;
    });
    return (context) => parts.flatMap((part) => part(context));
  }

  private attempt<T>(source: Source, compile: () => T): T | undefined {
    try {
      return compile();
    } catch (error) {
      if (!this.warnings || !(error instanceof Hl7Error)) throw error;
      // ISO Schematron demands that its own elements use no undefined variable.
      if (!source.kind.startsWith('xsl:') && error.message.includes('XPST0008')) throw error;
      this.warnings.add(`${error.message}; it is left out of the text`);
      return undefined;
    }
  }

  private element(source: Source, variables: Variables): Template {
    switch (source.kind) {
      case '':
        return this.literalElement(source, variables);
      case 'name':
        return this.valueOf(source, source.get('path') ?? 'name()', variables);
      case 'value-of':
        return this.valueOf(source, source.get('select') ?? '.', variables);
      default:
        return source.kind.startsWith('xsl:') ? this.instruction(source, variables) : this.content(source, variables);
    }
  }

  private instruction(source: Source, variables: Variables): Template {
    switch (source.kind) {
      case 'xsl:text':
        return () => [source.node.text];
      case 'xsl:value-of':
        return this.selected(source, variables);
      case 'xsl:copy-of':
      case 'xsl:sequence':
        return this.expressions.at(source, source.need('select'), (xpath, text) => xpath.content(text, variables));
      case 'xsl:if':
        return this.choice([source], undefined, variables);
      case 'xsl:choose':
        return this.choice(source.all('xsl:when'), source.all('xsl:otherwise')[0], variables);
      case 'xsl:for-each':
        return this.forEach(source, variables);
      case 'xsl:element':
      case 'xsl:attribute':
        return this.named(source, variables);
      case 'xsl:message':
      case 'xsl:comment':
        return NOTHING;
      default:
        if (source.kind === 'xsl:apply-templates' && LOCATION_MODE.test(source.get('mode') ?? '')) {
          return this.locations(source, variables);
        }
        return source.fail(`${source.node.name} is not supported`);
    }
  }

  private valueOf(source: Source, select: string, variables: Variables): Template {
    const strings = this.expressions.at(source, select, (xpath) => xpath.strings(select, variables));
    const { version1 } = this.expressions.language;
    const separator = source.get('separator') ?? ' ';
    return (context) => (version1 ? strings(context).slice(0, 1) : [strings(context).join(separator)]);
  }

  /** The text of `select`, or else of the content. */
  private selected(source: Source, variables: Variables): Template {
    const select = source.get('select');
    if (select !== undefined) return this.valueOf(source, select, variables);
    const content = this.content(source, variables);
    return (context) => [textOf(content(context))];
  }

  private choice(branches: Source[], otherwise: Source | undefined, variables: Variables): Template {
    const compiled = branches.map((branch) => ({
      holds: this.expressions.at(branch, branch.need('test'), (xpath, text) => xpath.condition(text, variables)),
      content: this.content(branch, variables),
    }));
    const fallback = this.content(otherwise, variables);
    return (context) => (compiled.find(({ holds }) => holds(context))?.content ?? fallback)(context);
  }

  private forEach(source: Source, variables: Variables): Template {
    const select = this.expressions.at(source, source.need('select'), (xpath, text) => xpath.items(text, variables));
    // A variable is worked out on first use, which has to happen with the context of the place that defines it.
    const body = this.content(source, (name) => {
      const definition = variables(name);
      return (
        definition && { ...definition, read: (context, args) => definition.read(context.turn?.outer as Context, args) }
      );
    });
    return (outer) =>
      select(outer).flatMap((item, index, { length: size }) =>
        body(new Context(outer.run, item, { position: index + 1, size, outer })),
      );
  }

  private locations(source: Source, variables: Variables): Template {
    const nodes = this.expressions.at(source, source.get('select') ?? '*', (xpath, text) =>
      xpath.content(text, variables),
    );
    return (context) => nodes(context).map((node) => (typeof node === 'string' ? node : new Locator().exact(node)));
  }

  private literalElement(source: Source, variables: Variables): Template {
    const attributes = source.node.attributes.map(({ qname, value }) => ({
      qname,
      value: this.attributeValue(source, value, variables),
    }));
    const content = this.content(source, variables);
    return (context) => {
      const own = attributes.map(({ qname, value }) => buildAttribute(qname, value(context)));
      return [buildElement(source.node.qname, [...own, ...content(context)])];
    };
  }

  private named(source: Source, variables: Variables): Template {
    const isElement = source.kind === 'xsl:element';
    const name = this.attributeValue(source, source.name, variables);
    const declared = source.get('namespace');
    const namespace = declared === undefined ? undefined : this.attributeValue(source, declared, variables);
    const content = isElement ? this.content(source, variables) : this.selected(source, variables);
    return (context): Content => {
      const qname = nameIn(source.node.qname.namespaces, name(context), isElement, namespace?.(context));
      if (!qname) return [];
      return [isElement ? buildElement(qname, content(context)) : buildAttribute(qname, textOf(content(context)))];
    };
  }

  /** Text with expressions in braces. */
  private attributeValue(source: Source, text: string, variables: Variables): Reader<string> {
    const parts = text.split(IN_BRACES).map((part, index): Template => {
      if (index % 2 === 0) return () => [part];
      return part === '{{' || part === '}}'
        ? () => [part.charAt(0)]
        : this.valueOf(source, part.slice(1, -1), variables);
    });
    return (context) => textOf(parts.flatMap((part) => part(context)));
  }
}
