import { pipeline } from 'node:stream/promises';
import type { Request, RequestHandler } from 'express';
import type { NodeAPI } from 'node-red';
import { badRequest, Input } from '../../lib/console/input';
import type { Caller, Deployment } from '../../lib/console/deployment';
import { faultOf } from '../../lib/errors';
import { refuseOtherSites, type Authenticated } from '../common/other-sites';
import { CONTENT, Raw, type Route } from './routes';

/** Any other code is the request's fault. */
const STATUSES: [codes: RegExp, status: number][] = [
  [/^(FORBIDDEN|CROSS_SITE)$/, 403],
  [/^NO_SUCH_(STORE|LINK|QUEUE|MESSAGE|TABLE)$/, 404],
  [/^(LINK_\w+|QUEUE_\w+|DRY_RUN_BUSY|STATE_CHANGED|NOT_FINISHED|ALREADY_RESENT|NOT_NUMBERED)$/, 409],
  [/^(INTERNAL_ERROR|MESSAGE_DAMAGED)$/, 500],
  [/^STORE_/, 503],
];

function callerOf(RED: NodeAPI, request: Request, signal: AbortSignal): Caller {
  const { user, authInfo } = request as Authenticated;
  const granted = [authInfo?.scope].flat().some((scope) => scope === '*' || scope === CONTENT);
  return { user: user?.username ?? 'anonymous', seesContent: granted || !RED.settings.adminAuth, signal };
}

function inputOf(request: Request, { method, fields }: Route): Input {
  // Node-RED's own login may come in the query, and jQuery's cache buster too.
  const query = Object.entries(request.query).filter(([name]) => name !== 'access_token' && name !== '_');
  if (method === 'get') return new Input(Object.fromEntries(query), fields);
  if (query.length > 0) throw badRequest('The fields of a POST go in its JSON body, not in the URL');
  return new Input(request.body ?? {}, fields);
}

export function serve(RED: NodeAPI, deployment: Deployment, route: Route): void {
  const handler: RequestHandler = async (request, response) => {
    const left = new AbortController();
    response.on('close', () => left.abort());
    response.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
    try {
      refuseOtherSites(RED, request);
      const caller = callerOf(RED, request, left.signal);
      const answer = await route.answer({
        deployment,
        caller,
        input: inputOf(request, route),
        id: String(request.params.id),
      });
      if (!(answer instanceof Raw)) response.json(answer);
      else if (typeof answer.body === 'string' || Buffer.isBuffer(answer.body))
        response.set(answer.headers).end(answer.body);
      else await pipeline(answer.body, response.set(answer.headers));
    } catch (error) {
      const fault = faultOf(error);
      const status = STATUSES.find(([codes]) => codes.test(fault.code))?.[1] ?? 400;
      if (status === 500) RED.log.warn(`[hl7-console] ${route.path} failed: ${fault.text}`);
      // An answer that broke off has lost its connection, so that it cannot pass for complete.
      if (!response.destroyed) response.status(status).json(fault);
    }
  };
  const guards = route.permissions.map((permission) => RED.auth.needsPermission(permission) as RequestHandler);
  RED.httpAdmin[route.method](route.path, ...guards, handler);
}
