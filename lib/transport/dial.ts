import { connect, isIP, type Socket } from 'node:net';
import { connect as connectSecurely } from 'node:tls';
import { Hl7Error } from '../errors';
import type { TransportSettings } from './settings';
import { handshakeFault, type TlsOptions } from './tls';

const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'nothing is listening there',
  ENOTFOUND: 'the host name is not known',
  EHOSTUNREACH: 'the host cannot be reached',
  ECONNRESET: 'the peer closed the connection',
};

/** The system takes whole seconds, and Linux no more than this. For any other time it uses its own, of two hours. */
const KEEP_ALIVE_MS = { least: 1000, most: 32_767_000 };

export function tune(socket: Socket, { noDelay, keepAlive }: TransportSettings): void {
  socket.setNoDelay(noDelay);
  socket.setKeepAlive(keepAlive > 0, Math.min(Math.max(keepAlive, KEEP_ALIVE_MS.least), KEEP_ALIVE_MS.most));
}

/** One attempt, handshake included, within the connect timeout. */
export function dial(settings: TransportSettings, tls: TlsOptions | undefined, signal: AbortSignal): Promise<Socket> {
  const { host, port, connectTimeout } = settings;
  const options = { host, port, localAddress: settings.localAddress || undefined, allowHalfOpen: true };
  return new Promise((resolve, reject) => {
    const socket = tls
      ? connectSecurely({ servername: isIP(host) ? undefined : host, ...tls, ...options })
      : connect(options);
    const settle = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    };
    const fail = (code: string, cause: string): void => {
      settle();
      socket.destroy();
      reject(new Hl7Error(code, `Cannot connect to ${host}:${port}: ${cause}`));
    };
    const abort = (): void => fail('CONNECT_FAILED', 'the link is stopping');
    const timer = setTimeout(() => fail('CONNECT_TIMEOUT', `no answer within ${connectTimeout} ms`), connectTimeout);
    signal.addEventListener('abort', abort);
    const onError = (error: NodeJS.ErrnoException): void => {
      const fault = handshakeFault(error);
      if (fault) fail(fault.code, fault.text);
      else fail('CONNECT_FAILED', CAUSES[error.code ?? ''] ?? error.code ?? error.message);
    };
    socket.on('error', onError);
    socket.once(tls ? 'secureConnect' : 'connect', () => {
      // Redialling a free local port for long enough ends in a connection to oneself, which would hold that port.
      if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
        return fail('CONNECT_FAILED', 'nothing is listening there');
      }
      settle();
      tune(socket, settings);
      resolve(socket.off('error', onError).on('error', () => undefined));
    });
  });
}
