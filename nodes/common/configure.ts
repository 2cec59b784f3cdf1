import type { Node } from 'node-red';
import { faultOf } from '../../lib/errors';
import type { FlowMessage } from './flow-message';

/**
 * Runs the part of a node's start that reads its settings. If that throws, the node says why and the result is
 * undefined. It then fails every message, since one passed over in silence would count as handled.
 */
export function configure<T>(node: Node, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    const fault = faultOf(error);
    node.error(fault.text);
    node.status({ fill: 'red', shape: 'ring', text: 'bad setting' });
    node.on('input', (msg: FlowMessage, _send, done) => {
      msg.hl7 = { ...msg.hl7, error: fault };
      done(error as Error);
    });
    return undefined;
  }
}
