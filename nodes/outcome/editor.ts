import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-outcome', settings, {
  inputs: 1,
  outputs: 1,
  outputLabels: ['the same message'],
  label() {
    return this.name || `outcome: ${settings.outcome.parse(this.outcome) ?? settings.outcome.fallback}`;
  },
});
