// Rewrites the XSLT that schemas put in keys, variables and functions as expressions.
import { normalizeSpace } from '../xpath/values';
import type { Source } from './source';

const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;
/** XSLT makes text nodes, whose text takes the type of whatever it meets. */
const untyped = (text: string): string => `xs:untypedAtomic(${text})`;

/** A value as its `as` attribute wants it. Text that a sequence constructor makes is cast, as XSLT would. */
function typed(source: Source, value: string): string {
  const atomic = /^\s*(xsd?:(?!anyAtomicType|numeric)\w+)/.exec(source.get('as') ?? '')?.[1];
  return atomic ? `((${value}) ! ${atomic}(.))` : `(${value})`;
}

function selected(source: Source): string {
  return `(${source.get('select') ?? expressionOf(source.content)})`;
}

function instruction(source: Source): string {
  const conditional = (branch: Source): string =>
    `if (${branch.need('test')}) then ${expressionOf(branch.content)} else`;
  switch (source.kind) {
    case 'xsl:text':
      return untyped(quoted(source.node.text));
    case 'xsl:sequence':
    case 'xsl:copy-of':
      return selected(source);
    case 'xsl:value-of':
    case 'value-of':
      return untyped(`string-join(${selected(source)} ! string(.), ${quoted(source.get('separator') ?? ' ')})`);
    case 'xsl:if':
      return `${conditional(source)} ()`;
    case 'xsl:choose':
      return [
        ...source.all('xsl:when').map(conditional),
        expressionOf(source.all('xsl:otherwise')[0]?.content ?? []),
      ].join(' ');
    case 'xsl:for-each': {
      const body = expressionOf(source.content).replace(/\bcurrent\(\s*\)/g, '$hl7-current');
      return `(${source.need('select')}) ! (let $hl7-current := . return ${body})`;
    }
    case 'xsl:param':
    case 'xsl:message':
      return '()';
    default:
      return source.fail(`${source.node.name} is not supported here`);
  }
}

export function valueOf(variable: Source): string {
  const isText = variable.get('select') === undefined && variable.get('as') === undefined;
  return isText ? untyped(`string-join(${selected(variable)} ! string(.), '')`) : typed(variable, selected(variable));
}

export function expressionOf(content: Source['content']): string {
  const parts: string[] = [];
  for (const [index, part] of content.entries()) {
    if (typeof part === 'string') {
      if (normalizeSpace(part)) parts.push(untyped(quoted(part)));
    } else if (part.kind === 'xsl:variable') {
      parts.push(`let $${part.name} := ${valueOf(part)} return ${expressionOf(content.slice(index + 1))}`);
      break;
    } else parts.push(instruction(part));
  }
  return `(${parts.join(', ')})`;
}

/** The variables in which `bodyOf` expects the arguments of an `xsl:function`. */
export function argumentsOf(source: Source): string[] {
  return source.all('xsl:param').map((_, index) => `hl7-argument-${index}`);
}

/** It binds the parameters itself, so that they hide global variables of their names. */
export function bodyOf(source: Source): string {
  const names = argumentsOf(source);
  const clauses = source
    .all('xsl:param')
    .map((param, index) => `let $${param.name} := ${typed(param, `$${names[index]}`)} return `);
  return clauses.join('') + typed(source, expressionOf(source.content));
}

/** An `xsl:function` in XQuery. `bind` supplies the global variables that the body uses. */
export function declarationOf(source: Source, bind: (body: string) => string): string {
  const signature = argumentsOf(source).map((name) => `$${name}`);
  return `declare function ${source.name}(${signature.join(', ')}) { ${bind(bodyOf(source))} };`;
}
