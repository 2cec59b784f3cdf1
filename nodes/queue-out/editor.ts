import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-queue-out', settings, {
  defaults: { store: { type: 'hl7-store' } },
  inputs: 1,
  outputs: 0,
  align: 'right',
});
