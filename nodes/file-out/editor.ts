import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-file-out', settings, {
  defaults: { store: { type: 'hl7-store', none: 'The default store' } },
  inputs: 1,
  outputs: 0,
  align: 'right',
  label() {
    return this.name || `to ${this.folder || settings.folder.fallback}`;
  },
});
