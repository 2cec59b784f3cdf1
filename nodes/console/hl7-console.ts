import type { NodeAPI } from 'node-red';
import { dryRunRoute } from '../dry-run/route';
import { NodeRedDeployment } from './node-red-deployment';
import { ROUTES } from './routes';
import { serve } from './serve';

export = function (RED: NodeAPI): void {
  RED.plugins.registerPlugin('hl7-console', {
    type: 'hl7-console',
    settings: { '*': { value: undefined, exportable: true } },
  });
  const deployment = new NodeRedDeployment(RED);
  for (const route of [...ROUTES, dryRunRoute(RED)]) serve(RED, deployment, route);
};
