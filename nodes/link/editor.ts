import { linkSettings } from '../../lib/link/settings';
import { defineConfigNode } from '../editor';

defineConfigNode('hl7-link', linkSettings, {
  defaults: { store: { type: 'hl7-store' }, tls: { type: 'tls-config' }, replyLink: { type: 'hl7-link' } },
  label() {
    return this.name || `${this.host || linkSettings.host.fallback}:${this.port || linkSettings.port.fallback}`;
  },
});
