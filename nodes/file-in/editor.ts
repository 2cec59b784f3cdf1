import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-file-in', settings, {
  defaults: { store: { type: 'hl7-store', none: 'The default store' } },
  inputs: 0,
  outputs: 2,
  outputLabels: ['accepted', 'not accepted'],
  label() {
    return this.name || `from ${this.folder || settings.folder.fallback}`;
  },
});
