// A read-only XML tree in XPath's own data model. Unlike a DOM it knows lines and document order, and is small.

export const ELEMENT = 1;
export const ATTRIBUTE = 2;
export const TEXT = 3;
export const INSTRUCTION = 7;
export const COMMENT = 8;
export const DOCUMENT = 9;
export const NAMESPACE = 13;

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

/** Prefixes in scope; the default namespace has the prefix ''. */
export type Namespaces = ReadonlyMap<string, string>;

export interface Name {
  readonly written: string;
  readonly prefix: string;
  readonly local: string;
  readonly uri: string;
  readonly namespaces: Namespaces;
}

const NONE: readonly XmlNode[] = [];
const NO_NAMESPACES: Namespaces = new Map();
let created = 0;

/** V8 keeps one copy of each property key. That copy compares at once, and holds on to no larger text. */
export function intern(text: string): string {
  return Object.keys({ [text]: true })[0] as string;
}

export function splitName(written: string): [prefix: string, local: string] {
  const colon = written.indexOf(':');
  return [written.slice(0, Math.max(colon, 0)), written.slice(colon + 1)];
}

export function plainName(local: string): Name {
  return { written: local, prefix: '', local: intern(local), uri: '', namespaces: NO_NAMESPACES };
}

export const UNNAMED = plainName('');

/** Nodes must be created in document order. */
export class XmlNode {
  order = ++created;
  children = NONE;
  attributes = NONE;

  constructor(
    readonly nodeType: number,
    readonly qname: Name,
    readonly parent: XmlNode | undefined,
    readonly line: number,
    readonly value = '',
  ) {}

  get root(): XmlNode {
    return this.parent?.root ?? this;
  }

  get text(): string {
    if (this.nodeType !== ELEMENT && this.nodeType !== DOCUMENT) return this.value;
    let text = '';
    for (const child of this.children) if (child.nodeType === TEXT || child.nodeType === ELEMENT) text += child.text;
    return text;
  }

  get elements(): XmlNode[] {
    return this.children.filter((child) => child.nodeType === ELEMENT);
  }

  /** The place among the parent's children, or -1. */
  get index(): number {
    const siblings = this.parent?.children ?? NONE;
    for (let low = 0, high = siblings.length - 1; low <= high;) {
      const middle = (low + high) >> 1;
      const distance = (siblings[middle] as XmlNode).order - this.order;
      if (distance === 0) return middle;
      if (distance < 0) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }

  attribute(local: string, uri = ''): string | undefined {
    return this.attributes.find(({ qname }) => qname.local === local && qname.uri === uri)?.value;
  }

  // fontoxpath reads names through the DOM's properties.
  get localName(): string {
    return this.qname.local;
  }
  get namespaceURI(): string | null {
    return this.qname.uri || null;
  }
  get prefix(): string | null {
    return this.qname.prefix || null;
  }
  get nodeName(): string {
    return this.qname.written;
  }
  get name(): string {
    return this.qname.written;
  }
  get target(): string {
    return this.qname.written;
  }
}

const deferred = new WeakMap<XmlNode, { order: number; read: () => XmlNode }>();

function readChildren(this: XmlNode): readonly XmlNode[] {
  const pending = deferred.get(this);
  if (!pending) return NONE;
  const { children } = pending.read();
  let { order } = pending;
  const adopt = (node: XmlNode): void => {
    Object.assign(node, { order: ++order, line: node.line + this.line - 1 });
    node.attributes.forEach(adopt);
    node.children.forEach(adopt);
  };
  for (const child of children) adopt(Object.assign(child, { parent: this }));
  Object.defineProperty(this, 'children', { value: children });
  return children;
}

/**
 * Gives an element its children when they are first asked for, as those of the element that `read` returns.
 * They may hold at most `mostNodes` nodes.
 */
export function deferChildren(element: XmlNode, mostNodes: number, read: () => XmlNode): void {
  deferred.set(element, { order: created, read });
  created += mostNodes;
  Object.defineProperty(element, 'children', { get: readChildren, configurable: true });
}

/** A new document that holds copies of the nodes. */
export function documentOf(content: readonly XmlNode[]): XmlNode {
  const copy = (node: XmlNode, parent: XmlNode): XmlNode => {
    const twin = new XmlNode(node.nodeType, node.qname, parent, node.line, node.value);
    twin.attributes = node.attributes.map((attribute) => copy(attribute, twin));
    twin.children = node.children.map((child) => copy(child, twin));
    return twin;
  };
  const document = new XmlNode(DOCUMENT, UNNAMED, undefined, 1);
  document.children = content.map((node) => copy(node, document));
  return document;
}
