import type { NodeAPI } from 'node-red';
import { faultOf, Hl7Error } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import type { FlowMessage } from '../common/flow-message';
import { onInput, registerNode } from '../common/register';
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
  registerNode(RED, 'hl7-v3-wrapper', (node, config) => {
    const showStatus = throttledStatus(node);
    const counts = { done: 0, invalid: 0 };
    const settings = readSettings(spec, config);

    onInput(node, (msg, send) => {
      const isValid = apply(msg, settings);
      counts[isValid ? 'done' : 'invalid']++;
      const text = `${counts.done} done${counts.invalid ? `, ${counts.invalid} invalid` : ''}`;
      showStatus({ fill: isValid ? 'green' : 'yellow', shape: 'dot', text });
      send(isValid ? [msg, null] : [null, msg]);
    });
  });
};
