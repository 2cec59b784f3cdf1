import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-fhir', settings, {
  defaults: { codeMap: { type: 'hl7-table', none: 'None' } },
  inputs: 1,
  outputs: 1,
  inputLabels: 'v2 message',
  outputLabels: ['FHIR bundle'],
});
