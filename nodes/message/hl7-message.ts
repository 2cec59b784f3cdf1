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
import { addPreviewRoute } from './preview-route';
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

    /** Resolves to false if a rule drops the message. */
    async function fill(msg: FlowMessage, { message, header }: Input['messages'][number]): Promise<boolean> {
      msg.payload = message;
      describe(msg, header);
      for (const step of steps) {
        const before = message.getRaw('MSH');
        if ((await step(message, msg)) === 'drop') return false;
        if (message.getRaw('MSH') !== before) describe(msg, { ...headerOf(message), warnings: header.warnings });
      }
      // A get rule may have put its result there.
      if (msg.payload === message) msg.payload = toOutput(message, options);
      return true;
    }

    return async (msg: FlowMessage): Promise<{ results: FlowMessage[]; dropped: number }> => {
      const { isBatch, messages } = readPayload(msg.payload, options);
      const isSplit = isBatch || options.split === 'always';
      const copies = isSplit ? splitMsg(msg, messages.length) : [msg];
      const results: FlowMessage[] = [];
      for (const [index, read] of messages.entries()) {
        const result = copies[index] ?? msg;
        if (await fill(result, read)) results.push(result);
      }
      // A join node must not wait for those that were dropped.
      if (isSplit) results.forEach(({ parts }, index) => Object.assign(parts ?? {}, { index, count: results.length }));
      return { results, dropped: messages.length - results.length };
    };
  }

  registerNode(RED, 'hl7-message', (node, config) => {
    const showStatus = throttledStatus(node);
    const convert = createConverter(node, config);
    const counts = { read: 0, dropped: 0 };

    async function handle(msg: FlowMessage, send: Send): Promise<void> {
      const { payload } = msg;
      try {
        const { results, dropped } = await convert(msg);
        for (const result of results) send(result);
        counts.read += results.length + dropped;
        counts.dropped += dropped;
        const text = `${counts.read} read${counts.dropped > 0 ? `, ${counts.dropped} dropped` : ''}`;
        showStatus({ fill: 'green', shape: 'dot', text: results.length + dropped > 0 ? text : 'empty batch' });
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

  addPreviewRoute(RED);
  RED.httpAdmin.get('/hl7/paths', RED.auth.needsPermission('hl7.read'), (request, response) => {
    const { search, version } = request.query;
    const text = typeof search === 'string' ? search.slice(0, 80) : '';
    response.json(suggestPaths(text, typeof version === 'string' ? version : SUGGESTED_VERSION));
  });
};
