import type { Request } from 'express';
import type { NodeAPI } from 'node-red';
import { badRequest } from '../../lib/console/input';
import { Hl7Error } from '../../lib/errors';

export interface Authenticated {
  user?: { username?: string; anonymous?: boolean };
  authInfo?: { scope?: string | string[] };
}

/** Without a login, Node-RED lets any web page that the analyst has open call its admin routes. */
export function refuseOtherSites(RED: NodeAPI, request: Request): void {
  const isForeign = ['cross-site', 'same-site'].includes(request.get('Sec-Fetch-Site') ?? '');
  const isFollowedLink = request.method === 'GET' && request.get('Sec-Fetch-Dest') === 'document';
  // A made-up token passes as the default user, where there is one.
  const { user } = request as Authenticated;
  const hasToken = user && !user.anonymous && /^Bearer /i.test(request.get('Authorization') ?? '');
  if (isForeign && !isFollowedLink && !hasToken && !('httpAdminCors' in RED.settings)) {
    throw new Hl7Error('CROSS_SITE', 'Pages of other sites may not call this route');
  }
  // No form can post this type.
  if (request.method === 'POST' && !/^application\/json\b/i.test(request.get('Content-Type') ?? '')) {
    throw badRequest('The Content-Type must be application/json');
  }
}
