import type { Node } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { withAuthoritiesInPem, type TlsOptions } from '../../lib/transport/tls';
import type { Engine } from './engine';

interface TlsNode extends Node {
  valid: boolean;
  addTLSOptions(options: TlsOptions): TlsOptions;
}

/** The options of a core `tls-config` node; nothing if none is chosen. */
export function tlsOptionsOf(engine: Engine, id: unknown): TlsOptions | undefined {
  const node = engine.configNode<TlsNode>(id, 'tls-config');
  if (!node) return undefined;
  // An invalid one would simply leave out its certificates.
  if (!node.valid) throw new Hl7Error('TLS_CONFIG', 'The TLS configuration is incomplete, or its files cannot be read');
  const options = withAuthoritiesInPem(node.addTLSOptions({}));
  // A flow that omits "verify server certificate" gets the check.
  return { ...options, rejectUnauthorized: options.rejectUnauthorized ?? true };
}
