import type { Node, NodeAPI } from 'node-red';
import { deidentify } from '../../lib/deidentify/deidentify';
import { ownSecret } from '../../lib/deidentify/secret';
import { keptPaths } from '../../lib/deidentify/settings';
import { faultOf } from '../../lib/errors';
import { readSettings, text } from '../../lib/settings';
import type { V2Message } from '../../lib/v2';
import { headerOf } from '../../lib/v2/header';
import { describe } from '../common/flow-message';
import { type Config, onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  function start(node: Node, config: Config): void {
    const { keep, output } = readSettings(settings, config);
    // A hand-written flow may hold it as a plain property.
    const { secret } = readSettings({ secret: text() }, { ...config, ...node.credentials });
    const options = { secret: secret || ownSecret(RED.settings.userDir), keep: keptPaths(keep) };
    const showStatus = throttledStatus(node);
    let count = 0;

    onInput(node, (msg, send) => {
      try {
        const message = deidentify(msg.payload as V2Message, options);
        describe(msg, headerOf(message));
        msg.payload = output === 'message' ? message : output === 'text' ? message.toString() : message.toBuffer();
      } catch (error) {
        showStatus({ fill: 'red', shape: 'dot', text: faultOf(error).code });
        throw error;
      }
      showStatus({ fill: 'green', shape: 'dot', text: `${++count} done` });
      send(msg);
    });
  }
  registerNode(RED, 'hl7-deidentify', start, { credentials: { secret: { type: 'password' } } });
};
