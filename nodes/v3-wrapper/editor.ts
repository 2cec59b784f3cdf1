import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-v3-wrapper', settings, {
  inputs: 1,
  outputs: 2,
  outputLabels: ['done', 'invalid'],
  label() {
    const action = settings.action.parse(this.action ?? settings.action.fallback);
    return this.name || `v3 ${action ?? 'wrapper'}`;
  },
});
