import { ATTRIBUTE, DOCUMENT, ELEMENT, intern, NAMESPACE, plainName, XmlNode } from '../tree/node';
import { lasting } from './lookup';
import { EMPTY } from './values';

/** What is left out may be anything. */
export interface NodeTest {
  readonly nodeType?: number;
  readonly local?: string;
  readonly uri?: string;
}

/** Offers nodes in the axis's own direction, until `visit` returns true. */
type Walk = (from: XmlNode, visit: (node: XmlNode) => boolean) => boolean;

const descendants: Walk = (from, visit) => {
  for (const child of from.children) if (visit(child) || descendants(child, visit)) return true;
  return false;
};
const subtree: Walk = (from, visit) => visit(from) || descendants(from, visit);
const subtreeBackwards: Walk = (from, visit) =>
  from.children.findLast((child) => subtreeBackwards(child, visit)) !== undefined || visit(from);
const lineage: Walk = (from, visit) => visit(from) || (from.parent !== undefined && lineage(from.parent, visit));

function siblings(direction: 1 | -1): Walk {
  return (from, visit) => {
    const { index } = from;
    const all = index < 0 ? EMPTY : (from.parent as XmlNode).children;
    for (let at = index + direction; at >= 0 && at < all.length; at += direction) {
      if (visit(all[at] as XmlNode)) return true;
    }
    return false;
  };
}

const later = siblings(1);
const earlier = siblings(-1);

const namespaces: Walk = (from, visit) => {
  const declared = from.nodeType === ELEMENT ? [...from.qname.namespaces].filter(([, uri]) => uri) : [];
  return declared.some(([prefix, uri], index) => {
    const node = new XmlNode(NAMESPACE, plainName(prefix), from, from.line, uri);
    node.order = from.order + (index + 1) / (declared.length + 1);
    return visit(node);
  });
};

const AXES = {
  child: (from, visit) => from.children.some(visit),
  attribute: (from, visit) => from.attributes.some(visit),
  self: (from, visit) => visit(from),
  parent: (from, visit) => from.parent !== undefined && visit(from.parent),
  descendant: descendants,
  'descendant-or-self': subtree,
  ancestor: (from, visit) => from.parent !== undefined && lineage(from.parent, visit),
  'ancestor-or-self': lineage,
  'following-sibling': later,
  'preceding-sibling': earlier,
  following: (from, visit) =>
    (from.nodeType === ATTRIBUTE && descendants(from.parent as XmlNode, visit)) ||
    lineage(from, (level) => later(level, (sibling) => subtree(sibling, visit))),
  preceding: (from, visit) => lineage(from, (level) => earlier(level, (sibling) => subtreeBackwards(sibling, visit))),
  namespace: namespaces,
} satisfies Record<string, Walk>;

export type Axis = keyof typeof AXES;

export function isAxis(name: string): name is Axis {
  return Object.hasOwn(AXES, name);
}

export function isReverse(axis: Axis): boolean {
  return axis.startsWith('ancestor') || axis.startsWith('preceding');
}

const MANY_CHILDREN = 64;

/** Finds the first `limit` nodes on an axis that pass the test, in the axis's own direction. */
export function selector(axis: Axis, test: NodeTest, limit = Infinity): (from: XmlNode) => readonly XmlNode[] {
  const { nodeType } = test;
  const [local, uri] = [test.local && intern(test.local), test.uri && intern(test.uri)];
  const passes = (node: XmlNode): boolean =>
    (local === undefined || node.qname.local === local) &&
    (nodeType === undefined || node.nodeType === nodeType) &&
    (uri === undefined || node.qname.uri === uri);
  const among = (nodes: readonly XmlNode[]): readonly XmlNode[] => {
    let found: XmlNode[] | undefined;
    for (const node of nodes) {
      if (!passes(node)) continue;
      if (found) found.push(node);
      else found = [node];
    }
    return found ?? EMPTY;
  };
  const walk = (from: XmlNode): readonly XmlNode[] => {
    const found: XmlNode[] = [];
    AXES[axis](from, (node) => passes(node) && found.push(node) >= limit);
    return found;
  };

  if (limit !== Infinity) return walk;
  if (axis === 'attribute') return (from) => among(from.attributes);
  if (axis === 'child') {
    const remembered = remembering((from) => among(from.children));
    return (from) => (from.children.length < MANY_CHILDREN ? among(from.children) : remembered(from));
  }
  if (axis !== 'descendant' || local === undefined) return walk;
  return (from) => (from.nodeType === DOCUMENT ? among(descendantsByName(from).get(local) ?? EMPTY) : walk(from));
}

function remembering(select: (from: XmlNode) => readonly XmlNode[]): typeof select {
  let known: WeakMap<XmlNode, readonly XmlNode[]> | undefined;
  return (from) => {
    known ??= new WeakMap();
    if (!known.has(from)) known.set(from, lasting(select(from)));
    return known.get(from) as readonly XmlNode[];
  };
}

const nameIndexes = new WeakMap<XmlNode, Map<string, XmlNode[]>>();

function descendantsByName(document: XmlNode): Map<string, XmlNode[]> {
  const known = nameIndexes.get(document);
  if (known) return known;
  const index = new Map<string, XmlNode[]>();
  descendants(document, (node) => {
    const { local } = node.qname;
    if (local && !index.get(local)?.push(node)) index.set(local, [node]);
    return false;
  });
  nameIndexes.set(document, index);
  return index;
}
