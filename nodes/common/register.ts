import type { Node, NodeAPI, NodeDef } from 'node-red';
import { faultOf, Hl7Error } from '../../lib/errors';
import type { FlowMessage } from './flow-message';
import { markFailedToStart } from './tracking/node-traits';

export type Config = NodeDef & Record<string, unknown>;
export type Send = (msg: FlowMessage | (FlowMessage | null)[]) => void;

export function asHl7Error(error: unknown): Hl7Error {
  const { code, text } = faultOf(error);
  return error instanceof Hl7Error ? error : new Hl7Error(code, text);
}

/** Calls `done` when the handler has finished, with its error if it throws. The cause goes into `msg.hl7.error` for Catch nodes. */
export function onInput(node: Node, handle: (msg: FlowMessage, send: Send) => void | Promise<void>): void {
  node.on('input', async (received, send, done) => {
    const msg = received as FlowMessage;
    try {
      await handle(msg, send);
    } catch (error) {
      msg.hl7 = { ...msg.hl7, error: faultOf(error) };
      return done(asHl7Error(error));
    }
    done();
  });
}

export function onClose(node: Node, close: () => void | Promise<void>): void {
  node.on('close', async (done: () => void) => {
    try {
      await close();
    } catch (error) {
      node.error(faultOf(error).text);
    }
    done();
  });
}

/** Registers a palette node. One that cannot start says why, has stored messages wait for it, and fails others. */
export function registerNode(
  RED: NodeAPI,
  type: string,
  start: (node: Node, config: Config) => void,
  options?: Parameters<NodeAPI['nodes']['registerType']>[2],
): void {
  function construct(this: Node, config: NodeDef): void {
    RED.nodes.createNode(this, config);
    try {
      start(this, config as Config);
    } catch (cause) {
      const error = asHl7Error(cause);
      this.error(`${error.code}: ${error.message}`);
      this.status({
        fill: 'red',
        shape: 'ring',
        text: error.code === 'TLS_CONFIG' ? 'bad TLS settings' : 'bad settings',
      });
      markFailedToStart(this);
      onInput(this, () => Promise.reject(error));
    }
  }
  RED.nodes.registerType(type, construct, options);
}
