import { type Rule, completeRule, ruleProblem, tablesOf } from '../../lib/rules/rule';
import { type EditorNode, defineNode } from '../editor';
import { workspace } from '../editor/workspace';
import { RuleList } from './editor/rule-list';
import { ACTION_LABELS } from './editor/rule-row';
import { Sample } from './editor/sample';
import { tableConfig } from './editor/table-choice';
import { settings } from './settings';

const OUTPUT_LABELS: Record<string, string> = { text: 'to text', buffer: 'to Buffer', json: 'to JSON', xml: 'to XML' };

let list: RuleList | undefined;

function rulesOf(rules: unknown): Rule[] {
  return Array.isArray(rules) ? rules.map(completeRule) : [];
}

function problemOf(rule: Rule): string | undefined {
  const missing = tablesOf(rule).find((name) => !tableConfig(name));
  return ruleProblem(rule) ?? (missing && `needs the table "${missing}", which does not exist`);
}

// Node-RED does not know that rules refer to tables, so it would not check them again.
for (const event of ['nodes:add', 'nodes:remove', 'nodes:change']) {
  workspace.events.on(event, ({ type }) => {
    if (type !== 'hl7-table') return;
    setTimeout(() => {
      for (const node of workspace.nodes.filterNodes({ type: 'hl7-message' })) workspace.editor.validateNode(node);
      workspace.view.redraw();
    });
  });
}

defineNode('hl7-message', settings, {
  defaults: {
    rules: {
      value: [],
      validate(rules, { label }) {
        const problems = rulesOf(rules).map(problemOf);
        const at = problems.findIndex(Boolean);
        return at < 0 || `${label}: rule ${at + 1} ${problems[at]}`;
      },
    },
  },
  inputs: 1,
  outputs: 1,
  label(this: EditorNode) {
    const [rule, ...others] = rulesOf(this.rules);
    const only = rule && `${ACTION_LABELS[rule.action]?.toLowerCase()} ${rule.path || (rule.each ?? '')}`.trim();
    const summary = others.length > 0 ? `${others.length + 1} rules` : only;
    return this.name || summary || OUTPUT_LABELS[String(this.output)] || 'message';
  },
  oneditprepare() {
    list = new RuleList(rulesOf(this.rules), this.z);
    new Sample(list).follow();
  },
  oneditsave() {
    if (list?.hasChanged()) this.rules = list.rules();
  },
  oneditresize({ height }) {
    list?.fit(height);
  },
});
