import type { NodeAPI } from 'node-red';
import { faultOf } from '../../lib/errors';
import { refuseOtherSites } from './other-sites';

/**
 * A route by which a form tries out what is not deployed yet. It may read the files that the form names, so it is for
 * those who could also deploy it. A fault of what was asked is an answer, as it is expected while one types.
 */
export function addFormRoute<Body>(RED: NodeAPI, path: string, answer: (body: Body) => object): void {
  RED.httpAdmin.post(`/hl7/${path}`, RED.auth.needsPermission('flows.write'), (request, response) => {
    response.set('Cache-Control', 'no-store');
    try {
      refuseOtherSites(RED, request);
      response.json(answer(request.body as Body));
    } catch (error) {
      response.json({ error: faultOf(error) });
    }
  });
}
