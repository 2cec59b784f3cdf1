// The sample beside the rules, and what they make of it.
import { placesOf } from '../../../lib/console/places';
import { tablesOf } from '../../../lib/rules/rule';
import type { Preview } from '../../../lib/rules/shapes';
import { tableSettings } from '../../../lib/table/settings';
import { formatPath } from '../../../lib/v2/path';
import { may } from '../../console/editor/api';
import { report } from '../../console/editor/dialog';
import { diffView } from '../../console/editor/diff-view';
import { action, div, facts, fill, h, notice, options, span, type Child } from '../../console/editor/dom';
import { textBlock } from '../../console/editor/inspector';
import { livePreview } from '../../editor/preview';
import type { RuleList } from './rule-list';
import { pasteSample, pickSample } from './sample-choice';
import { tableConfig } from './table-choice';

const CLICKABLE_CHARACTERS = 20_000;

/** It may be a patient's message, so it lives only as long as the page. */
let sample = [
  'MSH|^~\\&|LAB|NORTH|EHR|NORTH|20260102030405||ORU^R01^ORU_R01|M1|P|2.5.1',
  'PID|1||1001^^^NORTH^MR||Tester^Alex||19700101|F',
  'OBR|1|A77|B88|BMP^Metabolic panel',
  'OBX|1|NM|GLU^Glucose||91|mg/dL|70-99||||F',
  'OBX|2|NM|K^Potassium||6.1|mmol/L|3.5-5.1|H|||P',
  'NTE|1||Haemolysed',
].join('\n');

function clickable(text: string, take: (path: string) => void): HTMLElement {
  const shown = text.slice(0, CLICKABLE_CHARACTERS).trimEnd();
  let done = 0;
  const pieces = placesOf(shown).map(({ path, start, end }) => {
    const between = shown.slice(done, start);
    done = end;
    const written = formatPath(path);
    return [between, h('span', 'place', { title: written, 'data-path': written }, shown.slice(start, end))];
  });
  const block = h('pre', 'code', {}, pieces, shown.slice(done), text.length > CLICKABLE_CHARACTERS && '…');
  block.onclick = ({ target }) => {
    const { path } = (target as HTMLElement).dataset;
    if (path) take(path);
  };
  return block;
}

function outcomeOf({ droppedBy, failedAt, differences, properties, text }: Preview): Child {
  if (droppedBy) return notice('warn', `Rule ${droppedBy} drops this message.`);
  if (failedAt) return notice('bad', `Rule ${failedAt} fails on this message, so nothing would be sent.`);
  return [
    h('h4', '', {}, 'Changed fields'),
    diffView(differences),
    facts(...Object.entries(properties).map(([name, value]): [string, Child] => [name, JSON.stringify(value)])),
    h('h4', '', {}, 'Result'),
    textBlock({ text }),
  ];
}

export class Sample {
  private readonly input = div('');
  private readonly outcome = div('stack');
  private readonly update = livePreview<Preview>(
    'rules/preview',
    () => this.question(),
    (answer) => this.show(answer),
  );

  constructor(private readonly list: RuleList) {}

  follow(): void {
    const use = (text: string) => this.use(text);
    const buttons = [
      action('clipboard', 'Paste', () => pasteSample(sample, use)),
      may('content') && action('database', 'From the store', () => pickSample(use).catch(report)),
    ];
    const title = div('line', h('h4', 'grow', {}, 'Sample'), buttons);
    $('#hl7-message-sample').append(
      title,
      this.input,
      span('quiet', 'Click a field to fill in its path.'),
      this.outcome,
    );
    this.list.element.on('change input keyup', this.update);
    this.use(sample);
  }

  private use(text: string): void {
    sample = text.replace(/\r\n?/g, '\n');
    fill(
      this.input,
      clickable(sample, (path) => this.list.takePath(path)),
    );
    this.update();
  }

  private question() {
    // A closed form's fields can no longer be read.
    if (!this.list.element.data('nodered-editableList')) return undefined;
    const rules = this.list.rules();
    const configs = [...new Set(rules.flatMap(tablesOf))].flatMap((name) => tableConfig(name, this.list.flowId) ?? []);
    const names = ['name', ...Object.keys(tableSettings)];
    return {
      text: sample,
      rules,
      tables: configs.map((table) => Object.fromEntries(names.map((name) => [name, table[name]]))),
    };
  }

  private show(answer: Preview | string): void {
    if (!this.question()) return;
    this.list.showRemarks(typeof answer === 'string' ? [] : answer.remarks);
    if (typeof answer === 'string') return fill(this.outcome, notice('bad', answer));
    fill(this.outcome, outcomeOf(answer));
    $('#hl7-message-groups')
      .empty()
      .append(options(answer.groups.map((name) => [name, ''])));
  }
}
