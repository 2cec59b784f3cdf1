#!/usr/bin/env node
import { resolve } from 'node:path';
import { readArguments, runCommand } from '../../command';
import { Hl7Error, messageOf } from '../../errors';
import { progressBar } from '../../progress-bar';
import { PLACE_OPTIONS, PLACE_USAGE, placeOf } from '../postgres/arguments';
import { takeLock } from '../sqlite/file';
import { checkSchema } from './postgres';
import { findingsOf, type Report } from './report';
import { salvage } from './salvage';
import { checkExists, checkFile } from './sqlite';

const USAGE = `Usage: hl7-check-store FILE [--salvage NEW_FILE]
       hl7-check-store --postgres [options]

Checks a store: its pages (in SQLite), each message against its digest, and its counters. Node-RED may be running.
The exit status is 0 if the store is sound, 1 if it is damaged, and 2 if the command could not do its work.

  --salvage NEW_FILE   copy all that can be read into a new SQLite file. Stop Node-RED first
  --postgres           check a PostgreSQL store. The password is read from the variable PGPASSWORD
${PLACE_USAGE}`;

const STATUS = { sound: 0, damaged: 1, failed: 2 };

async function salvageFile(path: string, newPath: string): Promise<Report> {
  checkExists(path);
  const lock = takeLock(path);
  return salvage(path, newPath, progressBar()).finally(() => lock.close());
}

function examine(path: string, newPath: string | undefined): Promise<Report> {
  return (newPath ? salvageFile(path, newPath) : checkFile(path, progressBar())).catch((error) => {
    if (error instanceof Hl7Error) throw error;
    throw new Hl7Error('CHECK_FAILED', `${path} could not be ${newPath ? 'salvaged' : 'checked'}: ${messageOf(error)}`);
  });
}

runCommand(async () => {
  const flag = { type: 'boolean' } as const;
  const options = { ...PLACE_OPTIONS, salvage: { type: 'string' }, postgres: flag, help: flag } as const;
  const { values, positionals } = readArguments(USAGE, { options, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const [file] = positionals;
  if (positionals.length !== (values.postgres ? 0 : 1) || (values.postgres && values.salvage)) {
    throw new Hl7Error('BAD_SETTING', `Name one SQLite file, or give --postgres without --salvage\n\n${USAGE}`);
  }
  const newPath = values.salvage && resolve(values.salvage);
  const report = await (file ? examine(resolve(file), newPath) : checkSchema(placeOf(values), progressBar()));
  const findings = findingsOf(report);
  console.log([`Read ${report.messages} messages.`, ...findings].join('\n'));
  if (newPath) console.log(`The salvaged store is ${newPath}. Move the old files away, and put it in their place.`);
  else if (findings.length === 0) console.log('The store is sound.');
  else console.log(`The store is damaged.${file ? ' Stop Node-RED, and run this again with --salvage NEW_FILE.' : ''}`);
  process.exitCode = findings.length > 0 ? STATUS.damaged : STATUS.sound;
}, STATUS.failed);
