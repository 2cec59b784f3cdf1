import { isEnvReference, isOmitted } from '../../lib/settings';
import { defineNode } from '../editor';
import { labelOfLinkIn } from '../editor/links';
import { workspace } from '../editor/workspace';
import { settings } from './settings';

const CHECK_OUTPUTS = ['in order', 'duplicate', 'out of order'];

/** A variable may turn out to be `check`. */
function outputsFor(action: unknown): number {
  return action === 'check' || isEnvReference(action) ? CHECK_OUTPUTS.length : 1;
}

function mayUseLink(action: unknown): boolean {
  return action !== 'stamp' && outputsFor(action) === 1;
}

defineNode('hl7-sequence', settings, {
  defaults: {
    link: { type: 'hl7-link', none: 'None: use a counter' },
    store: { type: 'hl7-store', none: 'The default store' },
    outputs: { value: 1 },
  },
  inputs: 1,
  // Node-RED cuts an imported node's wires to this number if the flow omits `outputs`.
  outputs: CHECK_OUTPUTS.length,
  outputLabels(index) {
    return outputsFor(this.action) > 1 ? CHECK_OUTPUTS[index] : undefined;
  },
  label() {
    const subject = (mayUseLink(this.action) && labelOfLinkIn(this)) || this.counter;
    return this.name || `${this.action || settings.action.fallback} sequence${subject ? `: ${subject}` : ''}`;
  },
  conflicts({ action, link, counter }) {
    const lacksSubject = mayUseLink(action) && !link && isOmitted(counter);
    return lacksSubject ? [{ setting: 'counter', text: 'Choose a link, or name a counter' }] : [];
  },
  oneditprepare(form) {
    form.field('action').on('change', () => form.field('outputs').val(outputsFor(form.read('action'))));
  },
});

workspace.events.on('nodes:add', (node) => {
  if (node.type === 'hl7-sequence') node.outputs = outputsFor(node.action);
});
