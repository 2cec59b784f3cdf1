// Runs the flows as they stand in the editor on the selected messages.
import type { DryRunEvent } from '../../../lib/console/dry-run/shapes';
import { faultOf, type Fault } from '../../../lib/errors';
import { SOURCE_TYPES } from '../../dry-run/node-types';
import { isEnabled, workspace } from '../../editor/workspace';
import { postForLines } from './api';
import { ask } from './dialog';
import { action, div, field, fill, h, notice, options, span } from './dom';
import { DryRunResults } from './dry-run-results';
import type { Selection } from './message-actions';
import { counted, number } from './wording';

const TIME_LIMITS: [string, string][] = [
  ['120000', '2 min'],
  ['600000', '10 min'],
  ['3600000', '1 h'],
];
const INTRODUCTION =
  'The flows run as they stand in the editor, without a deploy. Nodes that send or write only record what they get.';

function startChoices(): [string, string][] {
  const nodes = [...SOURCE_TYPES].flatMap((type) => workspace.nodes.filterNodes({ type })).filter(isEnabled);
  const labelled = nodes.map(({ id, name, type, link }): [string, string] => {
    const label = name || workspace.nodes.node(link)?.name || id;
    return [id, `${label} (${type.slice('hl7-'.length).replace('-', ' ')})`];
  });
  return [['', 'Where each message came in'], ...labelled];
}

function checkbox(label: string): [HTMLInputElement, HTMLElement] {
  const input = h('input', '', { type: 'checkbox' });
  return [input, div('', h('label', 'check', {}, input, label))];
}

export function askDryRun({ store, count, which }: Selection): void {
  const from = h('select', '', {}, options(startChoices()));
  const timeLimit = h('select', '', {}, options(TIME_LIMITS));
  const [emptyContext, contextRow] = checkbox('Start with empty context, not with a copy of the live one');
  const [allowModules, modulesRow] = checkbox('Let functions use their modules, for real');
  modulesRow.hidden = true;
  const output = div('stack');
  let running: AbortController | undefined;

  async function run(): Promise<HTMLElement> {
    const { signal } = (running = new AbortController());
    const results = new DryRunResults();
    const [bar, progress] = [h('progress', '', { 'aria-label': 'Progress' }), span('quiet', 'Starting…')];
    fill(
      output,
      div(
        'line',
        bar,
        progress,
        action('stop', 'Stop', () => running?.abort()),
      ),
    );
    let total = count;
    let error: Fault | undefined = { code: 'NO_ANSWER', text: 'The answer broke off' };
    function take(line: DryRunEvent): void {
      if (line.event === 'start') bar.max = total = line.total;
      else if (line.event === 'end') ({ error } = line);
      else if (line.event === 'note') results.notes.push(line.text);
      else {
        bar.value = results.all.push(line.result);
        progress.textContent = `${number(results.all.length)} of ${number(total)}`;
      }
    }
    const request = {
      store,
      ...which,
      flows: workspace.nodes.createCompleteNodeSet({ credentials: false }),
      from: from.value || undefined,
      timeLimit: Number(timeLimit.value),
      emptyContext: emptyContext.checked,
      allowModules: allowModules.checked,
    };
    await postForLines('messages/dry-run', request, take, signal).catch((cause) => (error = faultOf(cause)));
    if (error?.code === 'DRY_RUN_MODULES') modulesRow.hidden = false;
    const tried = results.all.length > 0 && ` ${number(results.all.length)} of ${number(total)} were tried.`;
    const problem =
      error && notice(signal.aborted ? 'warn' : 'bad', signal.aborted ? 'Stopped.' : `${error.text}.`, tried);
    fill(output, problem, results.render());
    return div('');
  }

  ask({
    title: `Dry run on ${counted(count, 'message')}`,
    body: [
      div('quiet', INTRODUCTION),
      div('dry-run-settings', field('Start at', from), field('Time limit', timeLimit)),
      contextRow,
      modulesRow,
      output,
    ],
    verb: 'Run',
    wide: true,
    act: run,
  });
  output.closest('dialog')?.addEventListener('close', () => running?.abort());
}
