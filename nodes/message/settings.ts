import { choice } from '../../lib/settings';
import { tryParsePath } from '../../lib/v2/path';
import { charsetSettings } from '../../lib/v2/settings';

export const settings = {
  output: choice('message', 'text', 'buffer', 'json'),
  split: choice('batches', 'always', 'never'),
  segmentEnd: choice('keep', 'cr', 'lf', 'crlf'),
  ...charsetSettings,
};

export const RULE_ACTIONS = ['set', 'setRaw', 'get', 'getAll', 'remove'] as const;
export const TARGET_TYPES = ['msg', 'flow', 'global'] as const;
/** `path` is another place in the same message; the others are Node-RED's own. */
export const SOURCE_TYPES = ['str', 'path', ...TARGET_TYPES, 'env', 'jsonata', 'now', 'null'] as const;

/** An entry of the `rules` property. `value` is what a set writes, or where a get puts its result. */
export interface Rule {
  action: (typeof RULE_ACTIONS)[number];
  path: string;
  value: string;
  valueType: (typeof SOURCE_TYPES)[number];
}

export function isGetRule({ action }: Pick<Rule, 'action'>): boolean {
  return action === 'get' || action === 'getAll';
}

/** A rule with defaults for what it omits. */
export function completeRule(rule: Partial<Rule>): Rule {
  const { action = 'set', path = '', value = '' } = rule;
  return { action, path, value, valueType: rule.valueType ?? (isGetRule({ action }) ? 'msg' : 'str') };
}

export function isPath(text: string): boolean {
  return Boolean(tryParsePath(text)?.segment);
}

/** Completes the sentence "Rule 1 …", or is undefined for a sound rule. */
export function ruleProblem(rule: Rule): string | undefined {
  const { action, path, value, valueType } = rule;
  if (!RULE_ACTIONS.includes(action)) return `needs one of the actions ${RULE_ACTIONS.join(', ')}`;
  const needsField = action !== 'remove' && action !== 'get';
  if (!isPath(path) || (needsField && !tryParsePath(path)?.field)) return 'needs a path such as PID-5.1';
  if (action === 'remove') return undefined;
  const types: readonly string[] = isGetRule(rule) ? TARGET_TYPES : SOURCE_TYPES;
  if (!types.includes(valueType)) return `needs one of the value types ${types.join(', ')}`;
  if (valueType === 'path' && !isPath(value)) return 'needs a path to copy from, such as PID-3.1';
  return value === '' && !['str', 'now', 'null'].includes(valueType) ? 'needs a value' : undefined;
}
