// What a dry run found: a summary whose lines filter the messages, and each message's differences.
import type { Comparison, MessageResult } from '../../../lib/console/dry-run/shapes';
import { changesOf, groupsOf, outcomeLabel, type Group } from '../../../lib/console/dry-run/summary';
import { diffView } from './diff-view';
import { action, button, div, fill, h, icon, notice, span, type Child } from './dom';
import { number, OUTCOMES, STATES } from './wording';

const PAGE = 50;
const LOOKS = { ...OUTCOMES, failed: STATES.error, held: STATES.queued };
const CHANGES: Record<Comparison['change'], string> = {
  same: 'would get what it got',
  changed: 'would get it changed',
  new: 'would get a message that it did not get',
  missing: 'would no longer get this message',
  unknown: 'would get this. The store has no copy of what it got',
};

function outputView({ name, change, differences, text }: Comparison): HTMLElement {
  const sides: [string, string] = [change === 'changed' ? 'Was sent' : 'Was received', 'Would be sent'];
  const whole = h('pre', 'code', {}, text.replace(/\r\n?/g, '\n'));
  return div(
    'stack',
    div('', h('strong', '', {}, name), ` ${CHANGES[change]}`),
    differences?.length && diffView(differences, { sides }),
    text && h('details', '', { open: !differences }, h('summary', 'quiet', {}, 'Whole message'), whole),
  );
}

function resultView(result: MessageResult, open: boolean): HTMLElement {
  const { id, type, controlId, outcome, endedAt, error, outputs } = result;
  const { tone, icon: name } = LOOKS[outcome];
  const heading = [
    span(`pill ${tone}`, icon(name), outcomeLabel(result).toLowerCase()),
    ` #${id} ${type} ${controlId} `,
    span('quiet', changesOf(result).slice(0, 5).join(', ')),
  ];
  const element = h('details', 'dry-run-result', { open, 'data-id': String(id) }, h('summary', '', {}, heading));
  const show = (): void => {
    const cause =
      error && notice(outcome === 'held' ? 'warn' : 'bad', `${error.code}: ${error.text}`, div('', error.detail));
    const place = outcome === 'filtered' && div('quiet', `It ends at “${endedAt}”.`);
    element.append(div('stack', cause, place, outputs.map(outputView)));
  };
  element.addEventListener('toggle', show, { once: true });
  return element;
}

export class DryRunResults {
  readonly all: MessageResult[] = [];
  readonly notes: string[] = [];
  private readonly list = div('');
  private readonly buttons = new Map<Group, HTMLElement>();

  render(): Child {
    const { all } = this;
    const notes = this.notes.map((text) => notice('warn', text));
    if (all.length === 0) return notes;
    all.sort((a, b) => a.id - b.id);
    const outcomes = groupsOf(all, (result) => [outcomeLabel(result)]);
    const changes = groupsOf(all, changesOf);
    const uncompared = groupsOf(all, ({ outputs }) => [
      ...new Set(outputs.filter(({ change }) => change === 'unknown').map(({ name }) => `"${name}" is not compared`)),
    ]);
    const summary = [
      div(
        'actions',
        outcomes.map((group) => this.filter(group, `${group.label}: ${number(group.results.length)}`)),
      ),
      changes.length === 0 && notice('good', 'No outcome and no stored copy differs from what really happened.'),
      div(
        'actions',
        [...changes, ...uncompared].map((group) =>
          this.filter(group, `${group.label} in ${number(group.results.length)} of ${number(all.length)}`),
        ),
      ),
    ];
    this.choose();
    return [notes, div('dry-run-summary stack', summary), this.list];
  }

  private filter(group: Group, label: string): HTMLElement {
    const element = button('button', label, () => this.choose(element.ariaPressed === 'true' ? undefined : group));
    this.buttons.set(group, element);
    return element;
  }

  /** With no group, all are listed: first those that fail, and then those that change. */
  private choose(chosen?: Group): void {
    for (const [group, element] of this.buttons) element.ariaPressed = String(group === chosen);
    const rank = (result: MessageResult) => (result.error ? 0 : changesOf(result).length > 0 ? 1 : 2);
    const results = chosen?.results ?? [0, 1, 2].flatMap((wanted) => this.all.filter((one) => rank(one) === wanted));
    fill(this.list);
    this.showPage(results, 0);
  }

  private showPage(results: MessageResult[], start: number): void {
    this.list.append(...results.slice(start, start + PAGE).map((result, at) => resultView(result, start + at === 0)));
    if (results.length <= start + PAGE) return;
    const more = action('angle-double-down', 'Show more', () => {
      more.remove();
      this.showPage(results, start + PAGE);
    });
    this.list.append(more);
  }
}
