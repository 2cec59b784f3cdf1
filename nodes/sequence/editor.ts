import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-sequence', settings, {
  defaults: { link: { type: 'hl7-link' }, store: { type: 'hl7-store' }, outputs: { value: 1 } },
  inputs: 1,
  outputs: 1,
});
