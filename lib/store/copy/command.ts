#!/usr/bin/env node
import { resolve } from 'node:path';
import { readArguments, runCommand } from '../../command';
import { Hl7Error } from '../../errors';
import { progressBar } from '../../progress-bar';
import { PLACE_OPTIONS, PLACE_USAGE, placeOf } from '../postgres/arguments';
import { copyStore } from './copy';

const USAGE = `Usage: hl7-copy-store FILE [options]

Copies the SQLite store in FILE into an empty PostgreSQL schema, and verifies the copy.
Stop Node-RED first. The password is read from the variable PGPASSWORD.

${PLACE_USAGE}`;

runCommand(async () => {
  const options = { ...PLACE_OPTIONS, help: { type: 'boolean' } } as const;
  const { values, positionals } = readArguments(USAGE, { options, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const [file, ...others] = positionals;
  if (!file || others.length > 0) throw new Hl7Error('BAD_SETTING', `Name one SQLite file\n\n${USAGE}`);
  const place = placeOf(values);
  await copyStore(resolve(file), place, progressBar(process.stdout));
  console.log(
    `Copied and verified. Point the hl7-store node at the schema "${place.schema}" before messages flow again.`,
  );
});
