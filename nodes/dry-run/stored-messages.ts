// A dry run on stored messages. Its answer is a line of JSON for each event, so that nothing is kept on the server.
import type { NodeAPI } from 'node-red';
import type { DryRunEvent } from '../../lib/console/dry-run/shapes';
import { auditDryRun, originalsOf, resultOf, type Original } from '../../lib/console/dry-run/stored';
import { chosenMessages } from '../../lib/console/repairs';
import { faultOf, Hl7Error } from '../../lib/errors';
import type { Store } from '../../lib/store/store';
import type { Call } from '../console/routes';
import { ContextCopier } from './context-copy';
import { DEFAULT_TIME_LIMIT_MS, DryRun } from './dry-run';
import { findNodeRed, usualFolders } from './find-node-red';
import type { Sample } from './job';
import { hasModules, isReadBy, prepareFlows, readFlows } from './prepare-flows';

const MOST_MESSAGES = 10_000;
const LONGEST_MS = 3_600_000;
const MOST_RUNNING = 2;

interface Settings {
  userDir?: string;
  coreNodesDir?: string;
  envVarExcludes?: string[];
  functionExternalModules?: boolean;
  contextStorage?: object;
  functionGlobalContext?: object;
}

const running = new Set<DryRun>();

async function* samplesOf(store: Store, originals: Original[]): AsyncGenerator<Sample> {
  for (const { id, remote } of originals.map(({ message }) => message)) {
    const content = await store.query('messageContent', { id });
    if (!content) continue;
    const { body, format, charset, channel, properties } = content;
    yield { id, label: `message ${id}`, body, format, charset, channel, properties, remote };
  }
}

async function* eventsOf(
  dryRun: DryRun,
  store: Store,
  originals: Original[],
  leftOut: number,
): AsyncGenerator<DryRunEvent> {
  const byId = new Map(originals.map((original) => [original.message.id, original]));
  yield { event: 'start', total: originals.length };
  if (leftOut > 0) {
    yield {
      event: 'note',
      text: `${leftOut} of the messages are left out: they are outbound, or no node takes them in.`,
    };
  }
  try {
    for await (const report of dryRun.run(samplesOf(store, originals))) {
      if (report.type === 'note') yield { event: 'note', text: report.text };
      else if (report.type === 'end') yield { event: 'end', error: report.error };
      else yield { event: 'result', result: await resultOf(store, byId.get(report.id) as Original, report.trial) };
    }
  } catch (error) {
    yield { event: 'end', error: faultOf(error) };
  }
}

async function* linesOf(events: AsyncIterable<DryRunEvent>): AsyncGenerator<Buffer> {
  for await (const event of events) yield Buffer.from(`${JSON.stringify(event)}\n`);
}

export async function startDryRun(RED: NodeAPI, { deployment, input, caller }: Call): Promise<AsyncIterable<Buffer>> {
  const settings = RED.settings as Settings;
  const flows = readFlows(input.json('flows'));
  const [from, allowModules] = [input.text('from'), input.flag('allowModules')];
  const timeLimitMs = input.integer('timeLimit', 1000, LONGEST_MS) ?? DEFAULT_TIME_LIMIT_MS;
  const { store, ids } = await chosenMessages(deployment, input, caller);
  if (ids.length > MOST_MESSAGES) {
    throw new Hl7Error(
      'TOO_MANY_MESSAGES',
      `A dry run takes up to ${MOST_MESSAGES} messages. Narrow the search by time`,
    );
  }
  const chosen = await originalsOf(store, ids);
  const channels = [...new Set(chosen.map(({ message }) => message.channel))].filter((one) => isReadBy(flows, one));
  const originals = chosen.filter(({ message }) => from || channels.includes(message.channel));
  if (originals.length === 0) {
    throw new Hl7Error(
      'NO_START_NODE',
      'No node takes these messages in. Select received ones, or choose where to start',
    );
  }
  const prepared = prepareFlows(flows, from ? { from } : { channels });
  if (settings.functionExternalModules === false && prepared.reached.some(hasModules)) {
    throw new Hl7Error('FORBIDDEN', "Node-RED's settings do not allow modules in functions");
  }
  const context = new ContextCopier(settings);
  if (!input.flag('emptyContext')) await context.readLive(RED, prepared.reached);
  const userDir = settings.userDir ?? process.cwd();
  const nodeRed = findNodeRed([settings.coreNodesDir ?? userDir, userDir, ...usualFolders()]);
  const hiddenVariables = settings.envVarExcludes;
  const dryRun = new DryRun({ ...prepared, nodeRed, userDir, context, allowModules, timeLimitMs, hiddenVariables });

  if (caller.signal.aborted) throw new Hl7Error('CANCELLED', 'The dry run was stopped');
  if (running.size >= MOST_RUNNING)
    throw new Hl7Error('DRY_RUN_BUSY', `${MOST_RUNNING} dry runs are under way already`);
  running.add(dryRun);
  // The signal comes at the end of every answer, too.
  caller.signal.addEventListener('abort', () => {
    running.delete(dryRun);
    dryRun.stop();
  });
  await auditDryRun(store, originals, caller.user, { allowModules: allowModules || undefined });
  return linesOf(eventsOf(dryRun, store, originals, ids.length - originals.length));
}
