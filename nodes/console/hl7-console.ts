import type { NodeAPI } from 'node-red';
import { Deployment } from './deployment';
import { ROUTES } from './routes';
import { serve } from './serve';

export = function (RED: NodeAPI): void {
  RED.plugins.registerPlugin('hl7-console', { type: 'hl7-console' });
  const site = new Deployment(RED);
  for (const route of ROUTES) serve(RED, site, route);
};
