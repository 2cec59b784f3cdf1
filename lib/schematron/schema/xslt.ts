// Rewrites the XSLT that schemas put in keys, variables and functions as expressions.
import { normalizeSpace } from '../xpath/values';
import type { Source } from './source';

const quoted = (text: string): string => `'${text.replaceAll("'", "''")}'`;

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
      return quoted(source.node.text);
    case 'xsl:sequence':
    case 'xsl:copy-of':
      return selected(source);
    case 'xsl:value-of':
    case 'value-of':
      return `string-join(${selected(source)} ! string(.), ${quoted(source.get('separator') ?? ' ')})`;
    case 'xsl:if':
      return `${conditional(source)} ()`;
    case 'xsl:choose':
      return [
        ...source.all('xsl:when').map(conditional),
        expressionOf(source.all('xsl:otherwise')[0]?.content ?? []),
      ].join(' ');
    case 'xsl:for-each':
      return `(${source.need('select')}) ! ${expressionOf(source.content)}`;
    case 'xsl:param':
    case 'xsl:message':
      return '()';
    default:
      return source.fail(`${source.node.name} is not supported here`);
  }
}

export function valueOf(variable: Source): string {
  const isText = variable.get('select') === undefined && variable.get('as') === undefined;
  return isText ? `string-join(${selected(variable)} ! string(.), '')` : typed(variable, selected(variable));
}

export function expressionOf(content: Source['content']): string {
  const parts: string[] = [];
  for (const [index, part] of content.entries()) {
    if (typeof part === 'string') {
      if (normalizeSpace(part)) parts.push(quoted(part));
    } else if (part.kind === 'xsl:variable') {
      parts.push(`let $${part.need('name')} := ${valueOf(part)} return ${expressionOf(content.slice(index + 1))}`);
      break;
    } else parts.push(instruction(part));
  }
  return `(${parts.join(', ')})`;
}

/** An `xsl:function` in XQuery. `bind` supplies the global variables that the body uses. */
export function declarationOf(source: Source, bind: (body: string) => string): string {
  const parameters = source.all('xsl:param').map((param) => ({ name: param.need('name'), type: param.get('as') }));
  const signature = parameters.map(({ type }, index) => `$hl7-argument-${index} as ${type ?? 'item()*'}`);
  // Bound inside what `bind` adds, so that a parameter hides a global variable of its name.
  const names = parameters.map(({ name }, index) => `let $${name} := $hl7-argument-${index} return `);
  const body = bind(names.join('') + typed(source, expressionOf(source.content)));
  return `declare function ${source.need('name')}(${signature.join(', ')}) { ${body} };`;
}
