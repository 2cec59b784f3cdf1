// Getting a connection in either TCP role, with retries and alerts.
import { Hl7Error, messageOf } from '../errors';
import { backoff, pause } from '../transport/backoff';
import { dial } from '../transport/dial';
import { Listener } from '../transport/listener';
import { checkTls } from '../transport/tls';
import type { LinkContext, LinkSetup } from './context';
import type { Connection } from './connection';

export function checkTlsOf({ tls, settings }: LinkSetup, listens: boolean): void {
  if (tls) checkTls(tls, { listens, requireClientCert: settings.requireClientCert });
  else if (listens && settings.requireClientCert) {
    throw new Hl7Error('TLS_CONFIG', 'Client certificates are required, but the link has no TLS configuration');
  }
}

/** Resolves to nothing if it was aborted, or if it ran out of retries and so stopped the link. */
async function withRetries<Result>(
  link: LinkContext,
  maxRetries: number,
  signal: AbortSignal,
  attempt: () => Promise<Result>,
): Promise<Result | undefined> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (signal.aborted) break;
      link.setActivity('down');
      link.alerts.raise('LINK_LOST', messageOf(error));
      if (maxRetries > 0 && failures > maxRetries) {
        link.halt('exited', `${messageOf(error)}, after ${maxRetries} retries`);
        break;
      }
      await pause(backoff(link.settings, failures), signal);
    }
  }
  return undefined;
}

export async function keepDialling(link: LinkContext, signal: AbortSignal): Promise<Connection | undefined> {
  const { settings, setup } = link;
  link.setActivity('connecting');
  await pause(settings.connectDelay, signal);
  return withRetries(link, settings.maxConnectRetries, signal, async () =>
    link.attach(await dial(settings, setup.tls, signal)),
  );
}

export async function keepBinding(
  link: LinkContext,
  signal: AbortSignal,
  accepted: (connection: Connection) => void,
): Promise<Listener | undefined> {
  const listener = new Listener(link.settings, link.setup.tls, {
    accepted: (socket) => accepted(link.attach(socket)),
    refused: (fault) => link.warn(fault),
  });
  return withRetries(link, link.settings.maxBindRetries, signal, async () => {
    await listener.listen();
    link.setActivity('listening');
    link.alerts.clear('LINK_LOST');
    return listener;
  });
}

/** Waits for work to finish, but no longer than Node-RED lets a node take to close. */
export async function withinGrace(work: Promise<unknown>, graceMs = 5000): Promise<void> {
  const finished = new AbortController();
  await Promise.race([work, pause(graceMs, finished.signal)]);
  finished.abort();
}
