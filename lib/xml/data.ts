// XML as plain data that keeps its order, both ways.
import { createRequire } from 'node:module';
import type * as FastXmlParser from 'fast-xml-parser';
import { Hl7Error } from '../errors';
import { writeElement } from './content';
import { escapeXml, unescapeXml } from './escape';
import { guardXml } from './guard';

const load = createRequire(__filename);

/** An element. Names are as written, with their prefixes, and namespace declarations are attributes. */
export interface XmlData {
  name: string;
  attributes: Record<string, string>;
  /** Elements and unescaped text. */
  children: (XmlData | string)[];
}

/** A node as fast-xml-parser gives it: its name is its one key besides that of the attributes. */
type Parsed = Record<string, unknown>;
const [ATTRIBUTES, TEXT, CDATA] = [':@', '#text', '#cdata'];
/** Starts each name while it is a key, so that none is taken for a property of all objects. */
const MARK = '@';
/** Reading recurses, so this holds whatever a caller allows. */
const DEEPEST = 500;
/** Between elements, this only lays the document out. */
const INDENTATION = /^[ \t]*\n[ \t\n]*$/;

let parser: FastXmlParser.XMLParser | undefined;

function parse(text: string): Parsed[] {
  parser ??= new (load('fast-xml-parser') as typeof FastXmlParser).XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: MARK,
    ignoreDeclaration: true,
    ignorePiTags: true,
    cdataPropName: CDATA,
    parseTagValue: false,
    trimValues: false,
    processEntities: false,
    maxNestedTags: DEEPEST,
  });
  try {
    return parser.parse(text) as Parsed[];
  } catch {
    // The parser's own errors quote the document.
    throw new Hl7Error('XML_MALFORMED', 'The XML has a name that cannot be read as data, such as __proto__');
  }
}

function childrenOf(nodes: Parsed[], keepsLayout: (name: string) => boolean, isKept: boolean): XmlData['children'] {
  const isLayout = (node: Parsed) => !(CDATA in node) && (!(TEXT in node) || INDENTATION.test(String(node[TEXT])));
  const dropsText = !isKept && nodes.every(isLayout);
  const children: XmlData['children'] = [];
  for (const node of nodes) {
    const name = Object.keys(node).find((key) => key !== ATTRIBUTES) ?? '';
    if (name === TEXT || name === CDATA) {
      const text = name === TEXT ? unescapeXml(String(node[TEXT])) : String((node[CDATA] as Parsed[])[0]?.[TEXT] ?? '');
      if (text && !dropsText)
        children.push(typeof children.at(-1) === 'string' ? (children.pop() as string) + text : text);
      continue;
    }
    const attributes = Object.entries((node[ATTRIBUTES] ?? {}) as Record<string, string>).map(([key, value]) => [
      key.slice(MARK.length),
      unescapeXml(value.replace(/[\t\n]/g, ' ')),
    ]);
    const inner = childrenOf(node[name] as Parsed[], keepsLayout, isKept || keepsLayout(name));
    children.push({ name, attributes: Object.fromEntries(attributes), children: inner });
  }
  return children;
}

/** Leaves out comments, processing instructions and indentation, but for that within the elements that `keepsLayout` names. */
export function readXmlData(text: string, keepsLayout: (name: string) => boolean = () => false): XmlData {
  guardXml(text, { maxDepth: DEEPEST });
  return childrenOf(parse(text), keepsLayout, false).find((child) => typeof child !== 'string') as XmlData;
}

export function writeXmlData({ name, attributes, children }: XmlData): string {
  const content = children.map((child) => (typeof child === 'string' ? escapeXml(child) : writeXmlData(child)));
  return writeElement(name, attributes, content.join(''));
}

export function localNameOf(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
