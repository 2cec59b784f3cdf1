import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-destination', settings, {
  defaults: { store: { type: 'hl7-store', none: 'The default store' } },
  inputs: 1,
  outputs: 1,
  outputLabels: ['one at a time, in order'],
});
