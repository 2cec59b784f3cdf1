import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-ack', settings, {
  inputs: 1,
  outputs: 1,
  outputLabels: ['reply'],
});
