// Nodes that XSLT makes. They share their children with other trees, so only `documentOf` makes them fit for XPath.
import { NCNAME } from '../xpath/names';
import { ATTRIBUTE, DOCUMENT, ELEMENT, intern, splitName, TEXT, UNNAMED, XmlNode } from './node';
import type { Name, Namespaces } from './node';

export type Content = (string | XmlNode)[];

const QUALIFIED_NAME = new RegExp(`^(?:${NCNAME}:)?${NCNAME}$`, 'u');

export function textOf(content: Content): string {
  return content.map((part) => (typeof part === 'string' ? part : part.text)).join('');
}

/** Undefined for what is no name, or has a prefix that is not declared. */
export function nameIn(scope: Namespaces, written: string, isElement: boolean, namespace?: string): Name | undefined {
  const [prefix, local] = splitName(written);
  const uri = namespace ?? (prefix || isElement ? scope.get(prefix) : '');
  if (uri === undefined || !QUALIFIED_NAME.test(written)) return undefined;
  const namespaces = prefix || isElement ? new Map(scope).set(prefix, uri) : scope;
  return { written, prefix, local: intern(local), uri: intern(uri), namespaces };
}

export function buildAttribute(name: Name, value: string): XmlNode {
  return new XmlNode(ATTRIBUTE, name, undefined, 1, value);
}

export function buildElement(name: Name, content: Content): XmlNode {
  const attributes = content.filter((part): part is XmlNode => typeof part !== 'string' && part.nodeType === ATTRIBUTE);
  const namespaces = new Map(name.namespaces);
  for (const { qname } of attributes) if (qname.prefix) namespaces.set(qname.prefix, qname.uri);
  const element = new XmlNode(ELEMENT, { ...name, namespaces }, undefined, 1);
  element.attributes = [...new Map(attributes.map((attribute) => [attribute.name, attribute])).values()];
  element.children = childrenOf(content);
  return element;
}

/** Texts that meet become one node, and attributes are left out. */
export function childrenOf(content: Content): XmlNode[] {
  const children: XmlNode[] = [];
  for (const part of content.flatMap((each) =>
    typeof each !== 'string' && each.nodeType === DOCUMENT ? each.children : each,
  )) {
    if (typeof part === 'string' || part.nodeType === TEXT) {
      const text = textOf([...(children.at(-1)?.nodeType === TEXT ? children.splice(-1) : []), part]);
      if (text) children.push(new XmlNode(TEXT, UNNAMED, undefined, 1, text));
    } else if (part.nodeType !== ATTRIBUTE) children.push(part);
  }
  return children;
}
