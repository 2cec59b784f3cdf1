import { defineNode } from '../editor';
import { settings } from './settings';

defineNode('hl7-queue-out', settings, {
  defaults: { store: { type: 'hl7-store', none: 'The default store' } },
  inputs: 1,
  outputs: 1,
  outputLabels: ['stored'],
  label() {
    return this.name || `queue: ${this.queue || settings.queue.fallback}`;
  },
});
