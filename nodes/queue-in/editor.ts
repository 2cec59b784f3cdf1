import { defineNode } from '../editor';
import { labelOfLinkIn } from '../editor/links';
import { settings } from './settings';

defineNode('hl7-queue-in', settings, {
  defaults: {
    store: { type: 'hl7-store', none: 'The default store' },
    link: { type: 'hl7-link', none: 'All links in the store' },
  },
  inputs: 0,
  outputs: 1,
  outputLabels: ['messages'],
  label() {
    if (this.name) return this.name;
    const source = settings.source.parse(this.source) ?? 'queue';
    if (source === 'queue') return `queue: ${this.queue || settings.queue.fallback}`;
    const link = labelOfLinkIn(this);
    return link ? `${source}: ${link}` : source;
  },
});
