import type { Node, NodeAPI, NodeDef } from 'node-red';
import { faultOf } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { SerialQueue } from '../../lib/serial-queue';
import { headerOf } from '../../lib/v2/header';
import { suggestPaths } from '../../lib/v2/suggestions';
import { type FlowMessage, describe } from '../common/flow-message';
import { onInput, registerNode, type Send } from '../common/register';
import { throttledStatus } from '../common/status';
import { type Input, readPayload, toOutput } from './convert';
import { compileRules } from './rules';
import { settings } from './settings';

/** Field numbers are stable across versions, and this one still names the fields that later ones withdrew. */
const SUGGESTED_VERSION = '2.6';

export = function (RED: NodeAPI) {
  /** One `msg` for each message, marked for a join node, which gives back an array. */
  function splitMsg(msg: FlowMessage, count: number): FlowMessage[] {
    const id = RED.util.generateId();
    const outer = msg.parts === undefined ? {} : { parts: msg.parts };
    return Array.from({ length: count }, (_, index) => {
      const parts = { ...outer, id, type: 'array', index, count, len: 1 };
      return RED.util.cloneMessage({ ...msg, payload: undefined, parts });
    });
  }

  /** Turns a `msg` into those to send. Nothing is sent unless every message of a batch comes through. */
  function createConverter(node: Node, config: NodeDef & { rules?: unknown }) {
    const options = readSettings(settings, config);
    const steps = compileRules(RED, node, config.rules);

    async function fill(msg: FlowMessage, { message, header }: Input['messages'][number]): Promise<void> {
      msg.payload = message;
      describe(msg, header);
      for (const step of steps) {
        const before = message.getRaw('MSH');
        await step(message, msg);
        if (message.getRaw('MSH') !== before) describe(msg, { ...headerOf(message), warnings: header.warnings });
      }
      // A get rule may have put its result there.
      if (msg.payload === message) msg.payload = toOutput(message, options);
    }

    return async (msg: FlowMessage): Promise<FlowMessage[]> => {
      const { isBatch, messages } = readPayload(msg.payload, options);
      const results = isBatch || options.split === 'always' ? splitMsg(msg, messages.length) : [msg];
      for (const [index, read] of messages.entries()) await fill(results[index] ?? msg, read);
      return results;
    };
  }

  registerNode(RED, 'hl7-message', (node, config) => {
    const showStatus = throttledStatus(node);
    const convert = createConverter(node, config);
    let count = 0;

    async function handle(msg: FlowMessage, send: Send): Promise<void> {
      const { payload } = msg;
      try {
        const results = await convert(msg);
        for (const result of results) send(result);
        count += results.length;
        showStatus({ fill: 'green', shape: 'dot', text: results.length > 0 ? `${count} read` : 'empty batch' });
      } catch (error) {
        msg.payload = payload;
        showStatus({ fill: 'red', shape: 'dot', text: faultOf(error).code });
        throw error;
      }
    }

    // Rules may wait for a context store; one at a time keeps messages in order.
    const queue = new SerialQueue();
    onInput(node, (msg, send) => queue.run(() => handle(msg, send)));
  });

  RED.httpAdmin.get('/hl7/paths', RED.auth.needsPermission('hl7.read'), (request, response) => {
    const { search, version } = request.query;
    const text = typeof search === 'string' ? search.slice(0, 80) : '';
    response.json(suggestPaths(text, typeof version === 'string' ? version : SUGGESTED_VERSION));
  });
};
