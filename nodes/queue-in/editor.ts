import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-queue-in', settings, {
  defaults: { store: { type: 'hl7-store' }, link: { type: 'hl7-link' } },
  inputs: 0,
  outputs: 1,
});
