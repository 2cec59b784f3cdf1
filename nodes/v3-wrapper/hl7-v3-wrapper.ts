import type { Node, NodeAPI, NodeDef } from 'node-red';
import { faultOf, Hl7Error } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { configure } from '../common/configure';
import type { FlowMessage } from '../common/flow-message';
import { throttledStatus } from '../common/status';
import { actions } from './actions';
import { settings as spec, type Settings } from './settings';

function apply(msg: FlowMessage, settings: Settings): boolean {
  try {
    return actions[settings.action](msg, settings);
  } catch (error) {
    if (!(error instanceof Hl7Error)) throw error;
    const fault = faultOf(error);
    msg.hl7 = {
      ...msg.hl7,
      error: fault,
      findings: [{ severity: 'error', text: fault.text, location: '', code: 'SYN' }],
    };
    return false;
  }
}

export = function (RED: NodeAPI): void {
  RED.nodes.registerType('hl7-v3-wrapper', function (this: Node, config: NodeDef) {
    RED.nodes.createNode(this, config);
    const showStatus = throttledStatus(this);
    const counts = { done: 0, invalid: 0 };

    const settings = configure(this, () => readSettings(spec, config));
    if (!settings) return;

    this.on('input', (msg, send, done) => {
      let isValid: boolean;
      try {
        isValid = apply(msg as FlowMessage, settings);
      } catch (error) {
        return done(error as Error);
      }
      counts[isValid ? 'done' : 'invalid']++;
      const text = `${counts.done} done${counts.invalid ? `, ${counts.invalid} invalid` : ''}`;
      showStatus({ fill: isValid ? 'green' : 'yellow', shape: 'dot', text });
      send(isValid ? [msg, null] : [null, msg]);
      done();
    });
  });
};
