// Three things that a node does have no hook, so its methods are wrapped.
import type { Node } from 'node-red';
import type { FlowMessage } from '../flow-message';

const isObject = (value: unknown): value is FlowMessage => typeof value === 'object' && value !== null;

/** How a function reports a failure, a link call times out, and Node-RED treats an exception in a listener. */
export function onError(node: Node, listener: (error: unknown, msg: FlowMessage | undefined) => void): void {
  const report = node.error;
  node.error = function (error, msg) {
    listener(error, isObject(msg) ? msg : undefined);
    report.call(this, error, msg);
  };
}

export function onWarning(node: Node, listener: (warning: unknown) => void): void {
  const report = node.warn;
  node.warn = function (warning) {
    listener(warning);
    report.call(this, warning);
  };
}

/** Calls back for each message that the node sends, to a wire or not, and with none if it sends only nulls. */
export function onSend(node: Node, listener: (msg: FlowMessage | undefined, output: number) => void): void {
  let send = node.send;
  const wrapped: Node['send'] = (outputs) => {
    let count = 0;
    (Array.isArray(outputs) ? outputs : [outputs]).forEach((sent, output) => {
      for (const msg of Array.isArray(sent) ? sent : [sent]) {
        if (!isObject(msg)) continue;
        count++;
        listener(msg, output);
      }
    });
    if (count === 0) listener(undefined, 0);
    send.call(node, outputs);
  };
  // Node-RED assigns `send` anew whenever a deploy rewires the node.
  const set = (assigned: Node['send']) => {
    if (assigned !== wrapped) send = assigned;
  };
  Object.defineProperty(node, 'send', { configurable: true, get: () => wrapped, set });
}
