// The dry run's process: a Node-RED with no editor, no port, no storage, and only the node types that are safe.
import { on, once, type EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { faultOf, messageOf } from '../../../lib/errors';
import { tableNodes } from '../../table/tables';
import type { Job, Request } from '../job';
import { CORE_FILES } from '../node-types';
import { Trials } from './trials';
import { note, report } from './report';

interface Runtime {
  init(settings: object): void;
  start(): Promise<void>;
  events: EventEmitter;
}

interface LogEntry {
  id?: string;
  type?: string;
  name?: string;
  msg?: unknown;
}

/** On a thread, since a function that loops for ever would keep the process alive after its parent's death. */
const WATCH_PARENT = `
  const parent = process.ppid;
  setInterval(() => {
    try { process.kill(parent, 0); } catch { process.kill(process.pid, 'SIGKILL'); }
  }, 1000);`;

const MOST_CODES = 100;

let trials: Trials;

/** Every store is one in memory, filled before any On Start code runs. */
function contextStorageOf({ nodeRed, context: { stores, defaultStore, values } }: Job): object {
  const memory = createRequire(nodeRed)('@node-red/runtime/lib/nodes/context/memory');
  const filled = (name: string) => () => {
    const store = memory({});
    for (const { scope, key, value, store: from = name } of values) if (from === name) store.set(scope, key, value);
    return store;
  };
  const modules = (stores.length > 0 ? stores : ['memory']).map((name) => [name, { module: filled(name) }]);
  return { ...Object.fromEntries(modules), ...(defaultStore && { default: defaultStore }) };
}

function settingsFor(job: Job, log: (entry: LogEntry) => void): object {
  const { flows, userDir, context } = job;
  const modules = Object.entries(context.modules).map(([key, file]) => [key, module.require(file)]);
  return {
    userDir,
    readOnly: true,
    httpAdminRoot: false,
    httpNodeRoot: false,
    credentialSecret: false,
    telemetry: { enabled: false },
    storageModule: { init: async () => undefined, getFlows: async () => flows, getCredentials: async () => ({}) },
    nodesDir: __dirname,
    // No other package is even loaded.
    nodesIncludes: ['stand-ins.js', ...flows.flatMap(({ type }) => CORE_FILES.get(type) ?? [])],
    externalModules: { autoInstall: false, palette: { allowInstall: false }, modules: { allowInstall: false } },
    contextStorage: contextStorageOf(job),
    functionGlobalContext: { ...context.globals, ...Object.fromEntries(modules) },
    logging: { console: { level: 'off' }, dryRun: { level: 'error', handler: () => log } },
    hl7Trials: trials,
  };
}

async function start(job: Job): Promise<void> {
  const RED: Runtime = module.require(job.nodeRed);
  let isStarting = true;
  const log = ({ id, type, name, msg }: LogEntry): void => {
    if (isStarting && id) note(`"${name || `${type} ${id}`}" reported at its start: ${messageOf(msg)}`);
  };
  trials = new Trials(job);
  RED.init(settingsFor(job, log));
  // For a missing subflow or module, Node-RED only tells the editor, and waits.
  RED.events.on('runtime-event', ({ id, payload }) => {
    if (id !== 'runtime-state' || !payload?.error) return;
    const missing = payload.types ?? payload.modules?.map((one: { module: string }) => one.module) ?? [];
    const text = `The flows did not start (${payload.error}): ${missing.join(', ')}`;
    report({ type: 'end', error: { code: 'BAD_FLOWS', text } });
  });
  await Promise.all([once(RED.events, 'flows:started'), RED.start()]);
  isStarting = false;
}

/** The sidebar lists only those that the deployed tables have met. */
function noteUnknownCodes(): void {
  for (const { table } of tableNodes.values()) {
    const codes = [...(table?.unknownCodes ?? [])].sort(([, a], [, b]) => b - a);
    const listed = codes.slice(0, MOST_CODES).map(([code, count]) => `${code} (${count}×)`);
    if (codes.length > MOST_CODES) listed.push(`and ${codes.length - MOST_CODES} more`);
    if (listed.length > 0) note(`The table "${table?.name}" has no row for: ${listed.join(', ')}`);
  }
}

async function serve(): Promise<void> {
  for await (const [request] of on(process, 'message') as AsyncIterable<[Request]>) {
    if (request.type === 'finish') return trials.finish().then(noteUnknownCodes);
    await (request.type === 'start' ? start(request.job) : trials.try(request.sample));
    report({ type: 'ready' });
  }
}

new Worker(WATCH_PARENT, { eval: true }).unref();
process.on('disconnect', () => process.exit());
process.on('uncaughtException', (error) => {
  const text = `An error that nothing catches would crash Node-RED: ${messageOf(error)}`;
  report({ type: 'end', error: { code: 'DRY_RUN_CRASHED', text } });
});
serve().then(
  () => report({ type: 'end' }),
  (error) => report({ type: 'end', error: faultOf(error) }),
);
