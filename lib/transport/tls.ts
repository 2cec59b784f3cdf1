import { X509Certificate } from 'node:crypto';
import { createSecureContext, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { Hl7Error, messageOf, type Fault } from '../errors';

export type TlsOptions = Pick<
  ConnectionOptions,
  'key' | 'cert' | 'ca' | 'pfx' | 'passphrase' | 'servername' | 'rejectUnauthorized' | 'ALPNProtocols'
>;

const isPem = (certificate: string | Buffer): boolean => certificate.includes('-----BEGIN ');

/** Node.js ignores an authority in DER, the binary form in which Windows exports a certificate. */
export function withAuthoritiesInPem(options: TlsOptions): TlsOptions {
  const inPem = (authority: string | Buffer) => {
    try {
      return isPem(authority) ? authority : new X509Certificate(authority).toString();
    } catch {
      // It is no certificate at all, as checkTls will say.
      return authority;
    }
  };
  return options.ca ? { ...options, ca: [options.ca].flat().map(inPem) } : options;
}

/** Throws unless the options can do what is asked of them. There is no falling back to plain text. */
export function checkTls(options: TlsOptions, use: { listens: boolean; requireClientCert: boolean }): void {
  const broken = (why: string) => new Hl7Error('TLS_CONFIG', `The TLS configuration ${why}`);
  try {
    createSecureContext(options);
    // Node ignores an authority that it cannot read.
    for (const authority of [options.ca || []].flat()) {
      if (!isPem(authority)) throw new Error('its CA certificate is not in PEM format');
      new X509Certificate(authority);
    }
  } catch (error) {
    throw broken(`cannot be loaded: ${messageOf(error)}`);
  }
  if (!use.listens) return;
  if (!options.pfx && !(options.key && options.cert)) throw broken('needs a certificate and a private key to listen');
  if (use.requireClientCert && !options.ca) throw broken('needs a CA certificate to check clients against');
}

const UNKNOWN_AUTHORITY =
  /UNABLE_TO_VERIFY_LEAF|UNABLE_TO_GET_ISSUER|SELF_SIGNED|CERT_UNTRUSTED|CERT_SIGNATURE_FAILURE/;

function certificateFault(whose: string, code: string): Fault | undefined {
  if (UNKNOWN_AUTHORITY.test(code)) {
    return { code: 'TLS_UNKNOWN_AUTHORITY', text: `${whose} certificate is from an authority that is not trusted` };
  }
  if (!/^CERT_|^INVALID_(CA|PURPOSE)/.test(code)) return undefined;
  return { code: 'TLS_BAD_CERTIFICATE', text: `${whose} certificate is not valid (${code})` };
}

export function clientCertificateFault(socket: TLSSocket): Fault | undefined {
  if (socket.authorized) return undefined;
  if (!socket.getPeerX509Certificate()) return { code: 'TLS_NO_CERTIFICATE', text: 'the client sent no certificate' };
  const code = String(socket.authorizationError);
  const fallback = { code: 'TLS_BAD_CERTIFICATE', text: `the client's certificate is not valid (${code})` };
  return certificateFault("the client's", code) ?? fallback;
}

/** Nothing if the error has nothing to do with TLS. */
export function handshakeFault(error: Error & { code?: string; reason?: string }): Fault | undefined {
  const { code = '', reason } = error;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return { code: 'TLS_WRONG_NAME', text: `the server's certificate is for another name (${reason})` };
  }
  if (/^ERR_(SSL|TLS)_/.test(code))
    return { code: 'TLS_HANDSHAKE', text: `the TLS handshake failed (${reason ?? code})` };
  return certificateFault("the server's", code);
}
