import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-mllp-in', settings, {
  defaults: { link: { type: 'hl7-link', required: true } },
  inputs: 0,
  outputs: 2,
  outputLabels: ['accepted', 'not accepted'],
});
