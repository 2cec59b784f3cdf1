import { detach } from '../../xml/content';
import { decodeXml } from '../../xml/encoding';
import { unescapeXml } from '../../xml/escape';
import { scanXml, type Scope, type XmlElement } from '../../xml/scanner';
import { ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, intern, plainName, splitName, TEXT } from './node';
import { deferChildren, UNNAMED, XmlNode, type Name } from './node';

const BETWEEN_TAGS = /<!--([^]*?)-->|<\?([^\s?]+)\s*([^]*?)\?>|<!\[CDATA\[([^]*?)\]\]>|[^<]+/g;
const SECTION_DEPTH = 2;

/** The names in use under one set of namespace declarations. Nodes of the same name share one object. */
class Names {
  private readonly namespaces = new Map<string, string>();
  private readonly elements = new Map<string, Name>();
  private readonly attributes = new Map<string, Name>();

  constructor(scope: Scope) {
    for (const prefix in scope) this.namespaces.set(prefix, scope[prefix] as string);
  }

  of(written: string, isElement: boolean): Name {
    const known = isElement ? this.elements : this.attributes;
    let name = known.get(written);
    if (!name) {
      const [prefix, local] = splitName(written);
      const uri = prefix || isElement ? (this.namespaces.get(prefix) ?? '') : '';
      name = { written, prefix, local: intern(local), uri: intern(uri), namespaces: this.namespaces };
      known.set(written, name);
    }
    return name;
  }
}

interface OpenNode {
  node: XmlNode;
  children: XmlNode[];
  tag?: XmlElement;
  names?: Names;
  outer?: OpenNode;
}

/** The scanner checks the document and shows its elements; this fills in what lies between them. */
class TreeBuilder {
  private open: OpenNode = { node: new XmlNode(DOCUMENT, UNNAMED, undefined, 1), children: [] };
  private at = 0;
  private line = 0;
  private nextBreak = -1;

  constructor(
    private readonly source: string,
    private readonly lazy = false,
  ) {}

  build(maxDepth: number): XmlNode {
    scanXml(this.source, { maxDepth }, (tag) => this.start(tag));
    this.closeDownTo(undefined);
    this.readUpTo(this.source.length);
    this.open.node.children = this.open.children;
    return this.open.node;
  }

  private start(tag: XmlElement): void {
    if (this.lazy && tag.depth > SECTION_DEPTH) return;
    this.closeDownTo(tag.parent);
    this.readUpTo(tag.start);
    const names = (tag.scope === tag.parent?.scope && this.open.names) || new Names(tag.scope);
    const node = this.add(ELEMENT, names.of(tag.name, true));
    const attributes: XmlNode[] = [];
    for (const [name, value] of tag.attributes) {
      if (name === 'xmlns' || name.startsWith('xmlns:')) continue;
      attributes.push(new XmlNode(ATTRIBUTE, names.of(name, false), node, node.line, value));
    }
    if (attributes.length > 0) node.attributes = attributes;
    this.at = tag.contentStart;
    this.open = { node, children: [], tag, names, outer: this.open };
  }

  private closeDownTo(parent: XmlElement | undefined): void {
    while (this.open.tag && this.open.outer && this.open.tag !== parent) {
      const { node, children, tag, outer } = this.open;
      const length = tag.contentEnd - tag.contentStart;
      if (this.lazy && tag.depth === SECTION_DEPTH && length > 0) {
        const { source } = this;
        deferChildren(node, length, () => new TreeBuilder(detach(source, tag)).build(Infinity).children[0] as XmlNode);
      } else this.readUpTo(tag.contentEnd);
      if (children.length > 0) node.children = children;
      this.at = tag.end;
      this.open = outer;
    }
  }

  private readUpTo(end: number): void {
    const content = this.source.slice(this.at, end);
    if (!content.includes('<')) this.addText(content.includes('&') ? unescapeXml(content) : content);
    else this.readMarkup(content);
    this.at = end;
  }

  private readMarkup(content: string): void {
    const start = this.at;
    // XPath sees one text node where text and CDATA sections meet.
    let text = '';
    for (const found of content.matchAll(BETWEEN_TAGS)) {
      const [whole, comment, target, data, section] = found;
      if (comment === undefined && target === undefined) {
        text += section ?? unescapeXml(whole);
        continue;
      }
      this.addText(text);
      text = '';
      this.at = start + found.index;
      if (target === undefined) this.add(COMMENT, UNNAMED, comment);
      else if (target !== 'xml') this.add(INSTRUCTION, plainName(target), data);
      this.at += whole.length;
    }
    this.addText(text);
  }

  private addText(text: string): void {
    if (text && this.open.tag) this.add(TEXT, UNNAMED, text);
  }

  private add(type: number, name: Name, value?: string): XmlNode {
    while (this.nextBreak < this.at) {
      this.line++;
      const found = this.source.indexOf('\n', this.nextBreak + 1);
      this.nextBreak = found < 0 ? this.source.length : found;
    }
    const node = new XmlNode(type, name, this.open.node, this.line, value);
    this.open.children.push(node);
    return node;
  }
}

/**
 * Throws XML_ENCODING, XML_MALFORMED, XML_DOCTYPE or XML_TOO_DEEP. With `lazy`, all is checked, but what lies inside
 * a child of the root is built on first use: a schema looks into few of a vocabulary's value sets.
 */
export function parseXml(input: string | Uint8Array, maxDepth: number, lazy = false): XmlNode {
  return new TreeBuilder(textOfXml(input), lazy).build(maxDepth);
}

/** Decoded, and with line feeds for line ends. Throws XML_ENCODING. */
export function textOfXml(input: string | Uint8Array): string {
  const text =
    typeof input === 'string' ? input : decodeXml(Buffer.from(input.buffer, input.byteOffset, input.length)).text;
  return text.replace(/\r\n?/g, '\n');
}
