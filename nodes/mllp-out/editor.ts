import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-mllp-out', settings, {
  defaults: { link: { type: 'hl7-link', required: true } },
  inputs: 1,
  outputs: 2,
  outputLabels: ['acknowledged', 'failed'],
});
