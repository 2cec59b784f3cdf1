// What tracking needs to know of other nodes, and Node-RED's hooks do not tell.
import type { Node } from 'node-red';

interface Internals {
  /** How many of the node's input listeners take `done`. */
  _expectedDoneCount?: number;
  _inputCallback?: unknown;
  _inputCallbacks?: unknown;
  wires?: string[][];
  /** Of a join. */
  mode?: string;
  /** Of a function, once its code has compiled. */
  script?: unknown;
}

const internals = (node: Node) => node as Internals;

/** These only carry or show a message. */
const PASS_THROUGH = new Set(['debug', 'junction', 'link in', 'link out']);

/** These route or reshape a message, so that their success says nothing of a delivery. */
// prettier-ignore
const LOCAL = new Set([
  ...PASS_THROUGH, 'link call', 'catch', 'complete', 'function', 'switch', 'change', 'range', 'template', 'delay',
  'trigger', 'rbe', 'split', 'join', 'sort', 'batch', 'csv', 'html', 'json', 'xml', 'yaml', 'file in',
]);

const failedToStart = new WeakSet<Node>();

/** For our own nodes, which keep an input listener so that they can report their bad settings. */
export function markFailedToStart(node: Node): void {
  failedToStart.add(node);
}

/** A node that finds its settings wrong usually returns before it listens for input. */
export function takesInput(node: Node): boolean {
  const { _inputCallback, _inputCallbacks } = internals(node);
  return (_inputCallback !== null || _inputCallbacks !== null) && !failedToStart.has(node);
}

/** A function with a syntax error takes messages, and keeps them for ever. */
export function isUncompiledFunction(node: Node): boolean {
  return node.type === 'function' && !internals(node).script;
}

export function callsDone(node: Node): boolean {
  return internals(node)._expectedDoneCount !== 0;
}

export function isPassThrough({ type }: Node): boolean {
  return PASS_THROUGH.has(type) || type.startsWith('subflow');
}

/** Whether the node may hand a message to another system. Our nodes that queue one tell its ticket themselves. */
export function reachesOut(node: Node): boolean {
  const { type } = node;
  return type.startsWith('hl7-') ? type === 'hl7-mllp-out' : !LOCAL.has(type) && !isPassThrough(node);
}

/** Core nodes that collect whatever comes into one group, which `msg.reset` empties. */
export function gathers(node: Node): boolean {
  return node.type === 'batch' || (node.type === 'join' && internals(node).mode === 'custom');
}

export function wiresOf(node: Node): string[][] {
  return internals(node).wires ?? [];
}

export function isWired(node: Node, output: number): boolean {
  return !!wiresOf(node)[output]?.length;
}

export function wireCount(node: Node): number {
  return wiresOf(node).reduce((count, wires) => count + wires.length, 0);
}

export function labelOf({ name, type, id }: { name?: string; type: string; id: string }): string {
  return name || `${type} ${id}`;
}
