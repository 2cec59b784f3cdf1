import { defineNode } from '../editor';
import { settings } from './settings';

const LABELS = { auto: 'ack', accept: 'ack: accept', error: 'ack: error', reject: 'ack: reject', reply: 'ack: reply' };

defineNode('hl7-ack', settings, {
  inputs: 1,
  outputs: 1,
  outputLabels: ['reply'],
  label() {
    return this.name || LABELS[settings.answer.parse(this.answer) ?? 'auto'];
  },
});
