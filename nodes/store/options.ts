import { Hl7Error } from '../../lib/errors';
import { isEnvReference, readSettings } from '../../lib/settings';
import { checkTls } from '../../lib/transport/tls';
import type { Engine } from '../common/engine';
import type { StoreOptions } from '../common/stores';
import { tlsOptionsOf } from '../common/tls';
import { settings } from './settings';

/** Reads a store node's properties. Those of the other kind are ignored, as their variables need not be set. */
export function optionsOf(engine: Engine, config: Record<string, unknown>, password?: string): StoreOptions {
  const { kind, path, retentionDays, errorRetentionDays, maxMegabytes } = config;
  if (readSettings(settings, { kind }).kind === 'sqlite')
    return readSettings(settings, { path, retentionDays, errorRetentionDays, maxMegabytes });
  if (isEnvReference(password)) throw new Hl7Error('BAD_SETTING', 'The password refers to a variable that is not set');
  const tls = tlsOptionsOf(engine, config.tls);
  if (tls) checkTls(tls, { listens: false, requireClientCert: false });
  return { ...readSettings(settings, { ...config, path: '' }), password, tls };
}
