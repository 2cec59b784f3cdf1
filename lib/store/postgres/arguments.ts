// How commands are told where a PostgreSQL store is.
import { readFileSync } from 'node:fs';
import { Hl7Error, messageOf } from '../../errors';
import { readSettings } from '../../settings';
import { checkTls, withAuthoritiesInPem, type TlsOptions } from '../../transport/tls';
import type { PostgresPlace } from './session';
import { postgresSettings } from './settings';

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;

export const PLACE_OPTIONS = {
  ...{ host: text, port: text, database: text, user: text, schema: text },
  ...{ ca: text, cert: text, key: text, tls: flag },
} as const;

export const PLACE_USAGE = `${Object.entries(postgresSettings)
  .map(([name, { fallback }]) => `  ${`--${name} ${name.toUpperCase()}`.padEnd(21)}default: ${fallback}`)
  .join('\n')}
  --tls                require TLS, and verify the server's certificate
  --ca FILE            the authority to trust; implies --tls
  --cert FILE          a client certificate; implies --tls
  --key FILE           its private key`;

interface TlsArguments {
  tls?: boolean;
  ca?: string;
  cert?: string;
  key?: string;
}

function tlsOf({ tls, ca, cert, key }: TlsArguments): TlsOptions | undefined {
  if (!tls && !ca && !cert && !key) return undefined;
  const read = (file?: string) => {
    try {
      return file && readFileSync(file);
    } catch (error) {
      throw new Hl7Error('TLS_CONFIG', messageOf(error));
    }
  };
  const options = withAuthoritiesInPem({ ca: read(ca), cert: read(cert), key: read(key), rejectUnauthorized: true });
  checkTls(options, { listens: false, requireClientCert: false });
  return options;
}

export function placeOf(values: TlsArguments & Record<string, unknown>): PostgresPlace {
  return { ...readSettings(postgresSettings, values), password: process.env.PGPASSWORD, tls: tlsOf(values) };
}
