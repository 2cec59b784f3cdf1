import type { NodeAPI } from 'node-red';
import { CONTENT, Raw, READ, type Route } from '../console/routes';

/** It runs code of the caller's, so it is for those who could also deploy that. */
export function dryRunRoute(RED: NodeAPI): Route {
  return {
    method: 'post',
    path: '/hl7/messages/dry-run',
    permissions: ['flows.write', READ, CONTENT],
    fields: ['store', 'ids', 'matching', 'flows', 'from', 'allowModules', 'emptyContext', 'timeLimit'],
    async answer(call) {
      const { startDryRun } = await import('./stored-messages.js');
      // The second header keeps nginx from holding the lines back.
      return new Raw(await startDryRun(RED, call), {
        'Content-Type': 'text/plain; charset=utf-8',
        'X-Accel-Buffering': 'no',
      });
    },
  };
}
