// What tracking needs to know of other nodes, and Node-RED's hooks do not tell.
import type { Node } from 'node-red';
import { Hl7Error, messageOf } from '../../../lib/errors';
import type { Failure } from '../../../lib/store/records';
import type { FlowMessage } from '../flow-message';

const LONGEST_DETAIL = 2000;

interface Internals {
  /** How many of the node's input listeners take `done`. */
  _expectedDoneCount?: number;
  wires?: string[][];
  /** Of a join. */
  mode?: string;
}

export function callsDone(node: Node): boolean {
  return (node as Internals)._expectedDoneCount !== 0;
}

/** Core nodes that never call `done`, but are known to pass a message on at once or not at all. */
export function isKnownToBeQuick({ type }: Node): boolean {
  return type === 'switch' || type === 'rbe' || type.startsWith('subflow');
}

/** Core nodes that collect whatever comes into one group, which `msg.reset` empties. */
export function gathers(node: Node): boolean {
  return node.type === 'batch' || (node.type === 'join' && (node as Internals).mode === 'custom');
}

export function isWired(node: Node, output: number): boolean {
  return !!(node as Internals).wires?.[output]?.length;
}

/** Whether more than one wire leaves the node. */
export function branches(node: Node): boolean {
  return ((node as Internals).wires ?? []).reduce((count, wires) => count + wires.length, 0) > 1;
}

export function labelOf({ name, type, id }: Node): string {
  return name || `${type} ${id}`;
}

/** Our own errors never quote a message. Another node's may, so its words are kept apart. */
export function failureAt(node: Node, error: unknown): Failure {
  const label = labelOf(node);
  const text = `The node "${label}" failed`;
  if (error instanceof Hl7Error) return { code: error.code, text: `${text}: ${error.message}`, node: label };
  return { code: 'FLOW_ERROR', text, node: label, detail: messageOf(error).slice(0, LONGEST_DETAIL) };
}

/** A function that returns, say, a string sends nothing, logs this, and then calls `done` as if all were well. */
export function isNonMessageError({ type }: Node, error: unknown): boolean {
  return (
    type === 'function' && typeof error === 'string' && error.startsWith('Function tried to send a message of type')
  );
}

/**
 * No hook fires for `node.error(text, msg)`, which is how function nodes are told to report a failure,
 * how a link call times out, and what Node-RED does with an exception that a listener lets through.
 */
export function onError(node: Node, listener: (error: unknown, msg: FlowMessage | undefined) => void): void {
  const report = node.error;
  node.error = function (error, msg) {
    listener(error, msg && typeof msg === 'object' ? (msg as FlowMessage) : undefined);
    report.call(this, error, msg);
  };
}
