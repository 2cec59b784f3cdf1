// Tries rules on a sample, for the form. It reads and writes no context, and runs no expression.
import { runInNewContext } from 'node:vm';
import { Hl7Error, messageOf } from '../errors';
import { V2Message } from '../v2';
import type { SegmentContainer } from '../v2/group';
import { edit, matchesOf } from './apply';
import type { TableNamed } from './conditions';
import { hintsFor } from './hints';
import { type Rule, isGetRule, ruleProblem } from './rule';
import type { Preview } from './shapes';

/** A regular expression that is still being typed must not hold up the traffic. */
const TIME_LIMIT_MS = 1000;

function groupsIn(container: SegmentContainer): string[] {
  return container.groups().flatMap((group) => [group.name, ...groupsIn(group)]);
}

/** What only the running flow knows is shown by its name. */
function valueOf({ value, valueType }: Rule, properties: Preview['properties']): unknown {
  if (valueType === 'str' || valueType === 'null') return valueType === 'str' ? value : null;
  if (valueType === 'now') return new Date();
  return properties[`${valueType}.${value}`] ?? (valueType === 'jsonata' ? '(expression)' : `(${valueType}.${value})`);
}

function run(rules: Rule[], sample: V2Message, tableNamed: TableNamed): Preview {
  const message = sample.clone();
  const properties: Preview['properties'] = {};
  const end: Pick<Preview, 'droppedBy' | 'failedAt'> = {};
  const remarks = rules.map((rule, at) => {
    const problem = ruleProblem(rule);
    if (problem) return { hints: [], error: `This rule ${problem}` };
    const hints = hintsFor(rule, message);
    if (end.droppedBy ?? end.failedAt) return { hints };
    try {
      const matches = matchesOf(message, rule, tableNamed);
      if (matches.length === 0) return { hints };
      if (rule.action === 'drop') end.droppedBy = at + 1;
      else if (!isGetRule(rule)) edit(message, rule, matches, valueOf(rule, properties), tableNamed);
      else properties[`${rule.valueType}.${rule.value}`] = message[rule.action as 'get' | 'getAll'](rule.path);
      return { hints };
    } catch (error) {
      end.failedAt = at + 1;
      return { hints, error: messageOf(error) };
    }
  });
  const groups = [...new Set([...sample.segments().map(({ name }) => name), ...groupsIn(sample)])].slice(1);
  return {
    remarks,
    ...end,
    text: message.toString(),
    differences: V2Message.diff(sample, message),
    properties,
    groups,
  };
}

export function previewRules(rules: Rule[], text: string, tableNamed: TableNamed): Preview {
  const [sample] = V2Message.parseAll(text);
  if (!sample) throw new Hl7Error('EMPTY_BATCH', 'The sample is a batch with no message');
  // Loads the definitions, which must not count against the limit.
  sample.groups();
  try {
    return runInNewContext('run()', { run: () => run(rules, sample, tableNamed) }, { timeout: TIME_LIMIT_MS });
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Hl7Error('RULE_FAILED', 'The rules take over a second on this sample. Check their regular expressions');
  }
}
