import { escapeXml, unescapeXml } from './escape';
import type { XmlElement } from './scanner';

const MARKUP = /<!--[^]*?-->|<\?[^]*?\?>|<!\[CDATA\[([^]*?)\]\]>|<[^"'>]*(?:(?:"[^"]*"|'[^']*')[^"'>]*)*>|(&[#\w]+;)/g;

/** The unescaped text within an element, that of its descendants included. */
export function textOf(text: string, element: XmlElement): string {
  return text
    .slice(element.contentStart, element.contentEnd)
    .replace(/\r\n?/g, '\n')
    .replace(MARKUP, (_markup, cdata?: string, reference?: string) => cdata ?? unescapeXml(reference ?? ''));
}

/** An element as a document of its own. It takes along every namespace in scope, since `xsi:type` values use them too. */
export function detach(text: string, element: XmlElement): string {
  const declarations: Attributes = {};
  for (const prefix in element.scope) {
    const name = prefix ? `xmlns:${prefix}` : 'xmlns';
    if (prefix !== 'xml' && !element.attributes.has(name)) declarations[name] = element.scope[prefix];
  }
  const nameEnd = element.start + element.name.length + 1;
  return text.slice(element.start, nameEnd) + writeAttributes(declarations) + text.slice(nameEnd, element.end);
}

/** Undefined values are left out. */
export type Attributes = Record<string, string | number | undefined>;

function writeAttributes(attributes: Attributes): string {
  return Object.entries(attributes)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escapeXml(String(value))}"`))
    .join('');
}

/** `content` is XML: text has to be escaped first. */
export function writeElement(name: string, attributes: Attributes, ...content: string[]): string {
  const inner = content.join('');
  return `<${name}${writeAttributes(attributes)}${inner ? `>${inner}</${name}>` : '/>'}`;
}
