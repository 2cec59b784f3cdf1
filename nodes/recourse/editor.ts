import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-recourse', settings, {
  defaults: { link: { type: 'hl7-link', required: true } },
  inputs: 1,
  outputs: 1,
  inputLabels: ['command'],
  outputLabels: ['triggers and alerts'],
});
