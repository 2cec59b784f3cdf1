import { writeElement, type Attributes } from '../../xml/content';
import { escapeXml } from '../../xml/escape';
import { COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, type Namespaces, type XmlNode } from './node';

/** Writes a node with the namespaces that it needs. An attribute is written as its value. */
export function writeNode(node: XmlNode, declared?: Namespaces): string {
  const { written, namespaces } = node.qname;
  if (node.nodeType === COMMENT) return `<!--${node.value}-->`;
  if (node.nodeType === INSTRUCTION) return `<?${written} ${node.value}?>`;
  if (node.nodeType === DOCUMENT) return node.children.map((child) => writeNode(child)).join('');
  if (node.nodeType !== ELEMENT) return escapeXml(node.value);
  const attributes: Attributes = {};
  for (const [prefix, uri] of namespaces) {
    if (prefix !== 'xml' && declared?.get(prefix) !== uri) attributes[prefix ? `xmlns:${prefix}` : 'xmlns'] = uri;
  }
  for (const { qname, value } of node.attributes) attributes[qname.written] = value;
  return writeElement(written, attributes, node.children.map((child) => writeNode(child, namespaces)).join(''));
}
