// What tracking needs to know of other nodes, and Node-RED's hooks do not tell.
import type { Node } from 'node-red';
import type { FlowMessage } from '../flow-message';

interface Internals {
  /** How many of the node's input listeners take `done`. */
  _expectedDoneCount?: number;
}

export function callsDone(node: Node): boolean {
  return (node as Internals)._expectedDoneCount !== 0;
}

/** Core nodes that never call `done`, but are known to pass a message on at once or not at all. */
export function isKnownToBeQuick({ type }: Node): boolean {
  return type === 'switch' || type === 'rbe' || type.startsWith('subflow');
}

export function labelOf({ name, type, id }: Node): string {
  return name || `${type} ${id}`;
}

/**
 * No hook fires for `node.error(text, msg)`, which is how function nodes are told to report a failure,
 * how a link call times out, and what Node-RED does with an exception that a listener lets through.
 */
export function onErrorWithMessage(node: Node, listener: (error: unknown, msg: FlowMessage) => void): void {
  const report = node.error;
  node.error = function (error, msg) {
    if (msg && typeof msg === 'object') listener(error, msg as FlowMessage);
    report.call(this, error, msg);
  };
}
