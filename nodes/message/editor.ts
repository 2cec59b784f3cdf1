import { type EditorNode, defineNode } from '../editor';
import { RuleList } from './editor/rule-list';
import { type Rule, completeRule, ruleProblem, settings } from './settings';

const OUTPUT_LABELS: Record<string, string> = { text: 'to text', buffer: 'to Buffer', json: 'to JSON' };

let list: RuleList | undefined;

function rulesOf(rules: unknown): Partial<Rule>[] {
  return Array.isArray(rules) ? rules : [];
}

defineNode('hl7-message', settings, {
  defaults: {
    rules: {
      value: [],
      validate(rules, { label }) {
        const problems = rulesOf(rules).map((rule) => ruleProblem(completeRule({ ...rule })));
        const at = problems.findIndex(Boolean);
        return at < 0 || `${label}: rule ${at + 1} ${problems[at]}`;
      },
    },
  },
  inputs: 1,
  outputs: 1,
  label(this: EditorNode) {
    const rules = rulesOf(this.rules).map((rule) => completeRule({ ...rule }));
    const summary = rules.length > 1 ? `${rules.length} rules` : rules[0] && `${rules[0].action} ${rules[0].path}`;
    return this.name || summary || OUTPUT_LABELS[String(this.output)] || 'message';
  },
  oneditprepare() {
    list = new RuleList(rulesOf(this.rules));
  },
  oneditsave() {
    if (list?.hasChanged()) this.rules = list.rules();
  },
  oneditresize({ height }) {
    list?.fit(height);
  },
});
