import { once } from 'node:events';
import { BlockList, createServer, isIPv6, type Server, type Socket } from 'node:net';
import { createServer as createSecureServer } from 'node:tls';
import { Hl7Error, type Fault } from '../errors';
import { parseAddressList } from './address-list';
import { tune } from './dial';
import type { TransportSettings } from './settings';
import { clientCertificateFault, handshakeFault, type TlsOptions } from './tls';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'this user may not use that port',
};

export function remoteOf({ remoteAddress = 'unknown', remotePort }: Socket): string {
  const address = remoteAddress.replace(/^::ffff:(?=\d+\.)/, '');
  return `${isIPv6(address) ? `[${address}]` : address}:${remotePort}`;
}

export interface ListenerEvents {
  accepted(socket: Socket): void;
  refused(fault: Fault): void;
}

/** A listening port that lets through only the connections that the link allows. */
export class Listener {
  private readonly server: Server;
  private readonly secure?: Server;
  private readonly allowed?: BlockList;
  private readonly sockets = new Set<Socket>();
  private accepting = true;

  constructor(
    private readonly settings: TransportSettings,
    tls: TlsOptions | undefined,
    private readonly events: ListenerEvents,
  ) {
    this.server = createServer({ allowHalfOpen: true }, (socket) => this.screen(socket));
    // Errors of a listening server, such as running out of descriptors, concern one connection.
    this.server.on('error', (error: NodeJS.ErrnoException) => {
      if (this.server.listening) events.refused({ code: 'ACCEPT_FAILED', text: `Cannot accept (${error.code})` });
    });
    this.secure = tls && this.createSecure(tls);
    for (const { address, prefix, family } of parseAddressList(settings.allowList) ?? []) {
      (this.allowed ??= new BlockList()).addSubnet(address, prefix, family);
    }
  }

  async listen(): Promise<void> {
    const { host, port, backlog } = this.settings;
    try {
      await once(this.server.listen({ host, port, backlog, exclusive: true }), 'listening');
    } catch (error) {
      const { code = '' } = error as NodeJS.ErrnoException;
      throw new Hl7Error('LISTEN_FAILED', `Cannot listen on ${host}:${port}: ${CAUSES[code] ?? code}`);
    }
  }

  /** Frees the port. Open connections go on. */
  stopAccepting(): void {
    this.accepting = false;
    if (this.server.listening) this.server.close();
  }

  close(): void {
    this.stopAccepting();
    for (const socket of this.sockets) socket.destroy();
  }

  private screen(socket: Socket): void {
    socket.on('error', () => undefined);
    const { remoteAddress = '' } = socket;
    if (this.allowed && !this.allowed.check(remoteAddress, isIPv6(remoteAddress) ? 'ipv6' : 'ipv4')) {
      return this.refuse(socket, { code: 'ADDRESS_NOT_ALLOWED', text: 'its address is not on the allow-list' });
    }
    const { dedicatedSession, maxConnections } = this.settings;
    if (this.sockets.size >= (dedicatedSession ? 1 : maxConnections)) {
      const text = dedicatedSession
        ? 'another client holds the dedicated session'
        : `the link has its limit of ${maxConnections} connections`;
      return this.refuse(socket, { code: 'TOO_MANY_CONNECTIONS', text });
    }
    this.sockets.add(socket);
    socket.once('close', () => this.sockets.delete(socket));
    tune(socket, this.settings);
    if (this.secure) this.secure.emit('connection', socket);
    else this.events.accepted(socket);
  }

  private createSecure(tls: TlsOptions): Server {
    const { requireClientCert, connectTimeout } = this.settings;
    // Node would drop a bad client without saying why, so its certificate is judged here, before a byte is read.
    const options = { ...tls, requestCert: requireClientCert, rejectUnauthorized: false };
    const server = createSecureServer({ ...options, handshakeTimeout: connectTimeout }, (socket) => {
      socket.on('error', () => undefined);
      const fault = requireClientCert ? clientCertificateFault(socket) : undefined;
      if (fault) this.refuse(socket, fault);
      else if (this.accepting) this.events.accepted(socket);
      else socket.destroy();
    });
    return server.on('tlsClientError', (error, socket) => {
      // A load balancer's health check connects and leaves, which is no fault.
      const fault = handshakeFault(error);
      if (fault) this.refuse(socket, fault);
      else socket.destroy();
    });
  }

  private refuse(socket: Socket, { code, text }: Fault): void {
    const from = socket.remoteAddress ? ` from ${remoteOf(socket)}` : '';
    this.events.refused({ code, text: `Refused a connection${from}: ${text}` });
    socket.destroy();
  }
}
