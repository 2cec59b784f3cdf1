import { ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, TEXT, type XmlNode } from './node';

/** Writes where nodes are. It counts each parent's children once, however many of them have findings. */
export class Locator {
  private readonly positions = { short: new Map<XmlNode, number>(), exact: new Map<XmlNode, number>() };

  /** For people: `/ClinicalDocument[1]/id[2]/@root`. The document node is shown as its root element. */
  short(node: XmlNode): string {
    return this.path(node.nodeType === DOCUMENT ? (node.elements[0] ?? node) : node, 'short');
  }

  /** An XPath 1.0 expression that selects the node and needs no prefixes. */
  exact(node: XmlNode): string {
    return this.path(node, 'exact') || '/';
  }

  private path(node: XmlNode, style: 'short' | 'exact'): string {
    if (!node.parent) return '';
    const above = this.path(node.parent, style);
    if (node.nodeType === ATTRIBUTE) return `${above}/@${testOf(node, style)}`;
    const positions = this.positions[style];
    if (!positions.has(node)) {
      const counts = new Map<string, number>();
      for (const sibling of node.parent.children) {
        const test = testOf(sibling, style);
        const position = (counts.get(test) ?? 0) + 1;
        counts.set(test, position);
        positions.set(sibling, position);
      }
    }
    return `${above}/${testOf(node, style)}[${positions.get(node) ?? 1}]`;
  }
}

function testOf({ nodeType, qname }: XmlNode, style: 'short' | 'exact'): string {
  if (nodeType === TEXT) return 'text()';
  if (nodeType === COMMENT) return 'comment()';
  if (nodeType !== ELEMENT && nodeType !== ATTRIBUTE) return 'processing-instruction()';
  if (style === 'short' || !qname.uri) return qname.local;
  const quote = qname.uri.includes("'") ? '"' : "'";
  return `*[local-name()='${qname.local}' and namespace-uri()=${quote}${qname.uri}${quote}]`;
}
