#!/usr/bin/env node
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { readArguments, runCommand } from '../../lib/command';
import type { Trial } from '../../lib/console/dry-run/shapes';
import { Hl7Error, messageOf, type Fault } from '../../lib/errors';
import { progressBar } from '../../lib/progress-bar';
import { ContextCopier } from './context-copy';
import { DEFAULT_TIME_LIMIT_MS, DryRun } from './dry-run';
import { expectationOf, mismatchesOf } from './expectations';
import { findNodeRed, usualFolders } from './find-node-red';
import type { Sample } from './job';
import { prepareFlows, readFlows } from './prepare-flows';

const USAGE = `Usage: hl7-try FLOWS --from NODE_ID FILE... [options]

Runs the flows in the file FLOWS on each FILE, or on each file of a folder, and says what would be sent.
Nodes that act on the world only record what they get.

  --from NODE_ID     the node at which the messages start
  --json             print [{ file, outcome, outputs: [{ node, text }] }]
  --expect DIR       compare each result with the file of the same name in DIR
  --update           with --expect: write those files
  --ignore PATHS     with --expect: fields that may differ, such as MSH-7,MSH-10
  --allow-modules    run functions that use modules, which can send, write and delete for real
  --time-limit S     seconds for the whole run (${DEFAULT_TIME_LIMIT_MS / 1000})
  --user-dir DIR     where relative paths and modules are found (the folder of FLOWS)
  --settings FILE    a settings.js to take functionGlobalContext from
  --node-red DIR     Node-RED's folder, if it is not found

The exit status is 0 if every file was tried, 1 if a result is not as expected, and 2 if the run was not completed.`;

const STATUS = { unexpected: 1, failed: 2 };
const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
// prettier-ignore
const OPTIONS = {
  from: text, json: flag, expect: text, update: flag, ignore: text, 'allow-modules': flag, 'time-limit': text,
  'user-dir': text, settings: text, 'node-red': text, help: flag,
};

const mistake = (what: string) => new Hl7Error('BAD_SETTING', `${what}. See hl7-try --help`);

function reading<Result>(path: string, read: (path: string) => Result): Result {
  try {
    return read(path);
  } catch (error) {
    throw mistake(`${path} could not be read: ${messageOf(error)}`);
  }
}

function filesAt(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const files = readdirSync(path)
    .filter((name) => !name.startsWith('.'))
    .sort()
    .map((name) => join(path, name));
  return files.filter((file) => statSync(file).isFile());
}

async function* samplesOf(files: string[]): AsyncGenerator<Sample> {
  for (const [at, file] of files.entries()) {
    const properties = JSON.stringify({ filename: basename(file) });
    yield { id: at + 1, label: file, body: reading(file, (path) => readFileSync(path)), properties };
  }
}

async function tryAll(dryRun: DryRun, files: string[]) {
  const trials = new Map<number, Trial>();
  const showProgress = process.stderr.isTTY ? progressBar() : undefined;
  let error: Fault | undefined;
  for await (const report of dryRun.run(samplesOf(files))) {
    if (report.type === 'note') console.error(report.text);
    else if (report.type === 'end') ({ error } = report);
    else trials.set(report.id, report.trial);
    if (report.type === 'trial') showProgress?.({ task: 'Messages', done: trials.size, total: files.length });
  }
  const results = files.flatMap((file, at) => {
    const trial = trials.get(at + 1);
    return trial ? [{ file, ...trial }] : [];
  });
  return { results, error };
}

function describe({ file, outcome, endedAt, error, outputs }: Trial & { file: string }): string {
  const cause = error ? `: ${[error.code, error.text, error.detail].filter(Boolean).join(': ')}` : '';
  const sent = outputs.map(({ node, name, text }) => `\n  ${name} (${node}) would get:\n${text.trimEnd()}`);
  const indented = sent.map((part) => part.replace(/(?<=.)(\r\n?|\n)/g, '\n    '));
  return `${file}: ${outcome}${endedAt ? ` at "${endedAt}"` : ''}${cause}${indented.join('')}`;
}

/** The lines that say what is not as expected. */
function check(result: Trial & { file: string }, folder: string, ignored: string[]): string[] {
  const path = join(folder, basename(result.file));
  if (!existsSync(path)) return [`${path} is missing. Write it with --update`];
  return mismatchesOf(readFileSync(path, 'utf8'), result, ignored);
}

runCommand(async () => {
  const { values, positionals } = readArguments(USAGE, { options: OPTIONS, allowPositionals: true });
  if (values.help) return console.log(USAGE);
  const { from, json, expect, update } = values;
  const [flowFile, ...paths] = positionals;
  if (!flowFile || !from || paths.length === 0) throw mistake('Name the flows, a node with --from, and a file');
  if (!expect && (update || values.ignore)) throw mistake('--update and --ignore go with --expect');
  const timeLimitMs = Number(values['time-limit'] ?? DEFAULT_TIME_LIMIT_MS / 1000) * 1000;
  if (!(timeLimitMs >= 1000 && timeLimitMs <= 86_400_000)) throw mistake('--time-limit takes 1 to 86400 seconds');
  const files = paths.flatMap((path) => reading(path, filesAt));
  if (files.length === 0) throw mistake('There is no file to try');
  if (expect && new Set(files.map((file) => basename(file))).size < files.length) {
    throw mistake('With --expect, each file needs a name of its own');
  }
  if (expect && files.some((file) => resolve(dirname(file)) === resolve(expect))) {
    throw mistake('--expect needs a folder apart from the messages');
  }
  const flows = readFlows(reading(flowFile, (path) => JSON.parse(readFileSync(path, 'utf8').trimStart())));
  const userDir = resolve(values['user-dir'] ?? dirname(flowFile));
  const dryRun = new DryRun({
    ...prepareFlows(flows, { from }),
    nodeRed: findNodeRed(values['node-red'] ? [values['node-red']] : [userDir, ...usualFolders()]),
    userDir,
    context: new ContextCopier(
      values.settings ? reading(values.settings, (path) => module.require(resolve(path))) : {},
    ),
    allowModules: !!values['allow-modules'],
    timeLimitMs,
  });

  const { results, error } = await tryAll(dryRun, files);
  if (json)
    console.log(
      JSON.stringify(
        results.map((one) => ({ ...one, outputs: one.outputs.map(({ node, text }) => ({ node, text })) })),
        null,
        2,
      ),
    );
  else if (!expect) for (const result of results) console.log(describe(result));
  if (error) throw new Hl7Error(error.code, error.text);
  if (!expect) return;
  const say = json ? console.error : console.log;
  if (update) {
    mkdirSync(expect, { recursive: true });
    for (const result of results) writeFileSync(join(expect, basename(result.file)), expectationOf(result));
    return say(`Wrote the results of ${results.length} files to ${expect}`);
  }
  const ignored = values.ignore?.split(/[\s,]+/) ?? [];
  const unexpected = results
    .map((one) => [one.file, ...check(one, expect, ignored)])
    .filter((lines) => lines.length > 1);
  for (const lines of unexpected) say(lines.join('\n  '));
  say(`${results.length - unexpected.length} of ${results.length} are as expected`);
  if (unexpected.length > 0) process.exitCode = STATUS.unexpected;
}, STATUS.failed);
