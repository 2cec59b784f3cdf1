import { defineNode } from '../editor';
import { labelOfLinkIn } from '../editor/links';
import { settings } from './settings';

defineNode('hl7-recourse', settings, {
  defaults: { link: { type: 'hl7-link', none: 'All: alerts only' } },
  inputs: 1,
  outputs: 1,
  inputLabels: ['command'],
  outputLabels: ['triggers and alerts'],
  label() {
    const link = labelOfLinkIn(this);
    return this.name || (link ? `recourse: ${link}` : 'all alerts');
  },
});
