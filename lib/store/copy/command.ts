#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { faultOf, Hl7Error, messageOf } from '../../errors';
import { readSettings } from '../../settings';
import { checkTls, type TlsOptions } from '../../transport/tls';
import { postgresSettings } from '../postgres/settings';
import { copyStore, type Progress } from './copy';

const USAGE = `Usage: hl7-copy-store FILE [options]

Copies the SQLite store in FILE into an empty PostgreSQL schema, and verifies the copy.
Stop Node-RED first. The password is read from the variable PGPASSWORD.

${Object.entries(postgresSettings)
  .map(([name, { fallback }]) => `  ${`--${name} ${name.toUpperCase()}`.padEnd(21)}default: ${fallback}`)
  .join('\n')}
  --tls                require TLS, and verify the server's certificate
  --ca FILE            the authority to trust; implies --tls
  --cert FILE          a client certificate; implies --tls
  --key FILE           its private key`;

const REPORT_MS = 1000;

function readArguments() {
  const text = { type: 'string' } as const;
  const flag = { type: 'boolean' } as const;
  const place = { host: text, port: text, database: text, user: text, schema: text };
  try {
    return parseArgs({
      allowPositionals: true,
      options: { ...place, ca: text, cert: text, key: text, tls: flag, help: flag },
    });
  } catch (error) {
    throw new Hl7Error('BAD_SETTING', `${messageOf(error)}\n\n${USAGE}`);
  }
}

function tlsOf({ tls, ca, cert, key }: ReturnType<typeof readArguments>['values']): TlsOptions | undefined {
  if (!tls && !ca && !cert && !key) return undefined;
  const read = (file?: string) => {
    try {
      return file && readFileSync(file);
    } catch (error) {
      throw new Hl7Error('TLS_CONFIG', messageOf(error));
    }
  };
  const options = { ca: read(ca), cert: read(cert), key: read(key), rejectUnauthorized: true };
  checkTls(options, { listens: false, requireClientCert: false });
  return options;
}

function progressPrinter(): (progress: Progress) => void {
  let printedAt = -Infinity;
  return ({ table, copied, total }) => {
    if (copied < total && performance.now() - printedAt < REPORT_MS) return;
    printedAt = performance.now();
    console.log(`${table}: ${copied} of ${total} rows (${total > 0 ? Math.floor((100 * copied) / total) : 100}%)`);
  };
}

async function main(): Promise<void> {
  const { values, positionals } = readArguments();
  if (values.help) return console.log(USAGE);
  const [file, ...others] = positionals;
  if (!file || others.length > 0) throw new Hl7Error('BAD_SETTING', `Name one SQLite file\n\n${USAGE}`);
  const place = { ...readSettings(postgresSettings, values), password: process.env.PGPASSWORD, tls: tlsOf(values) };
  await copyStore(resolve(file), place, progressPrinter());
  console.log(
    `Copied and verified. Point the hl7-store node at the schema "${place.schema}" before messages flow again.`,
  );
}

main().catch((error) => {
  const { code, text } = faultOf(error);
  console.error(`${code}: ${text}`);
  process.exitCode = 1;
});
