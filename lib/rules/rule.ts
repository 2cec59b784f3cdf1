// A rule as a flow holds it, and what makes it sound. The editor bundles this file, so it imports nothing from Node.
import { EVERY, type Path, hasWildcard, tryParsePath } from '../v2/path';
import { isDateFormat } from './date-format';

export const RULE_ACTIONS = [
  'set',
  'setRaw',
  'copy',
  'lookup',
  'date',
  'replace',
  'number',
  'remove',
  'drop',
  'get',
  'getAll',
] as const;
export const TARGET_TYPES = ['msg', 'flow', 'global'] as const;
/** `path` is another place in the same message; the others are Node-RED's own. */
export const SOURCE_TYPES = ['str', 'path', ...TARGET_TYPES, 'env', 'jsonata', 'now', 'null'] as const;
export const TESTS = [
  'is',
  'isNot',
  'oneOf',
  'noneOf',
  'contains',
  'matches',
  'above',
  'below',
  'empty',
  'notEmpty',
  'inTable',
  'notInTable',
] as const;

export interface Condition {
  path: string;
  test: (typeof TESTS)[number];
  value: string;
}

export interface Rule {
  action: (typeof RULE_ACTIONS)[number];
  path: string;
  /** What a set or replace writes, the path that a copy or look-up reads, a date's format, or where a get puts its result. */
  value: string;
  valueType: (typeof SOURCE_TYPES)[number];
  /** The segment or group for each of which the rule runs. */
  each?: string;
  /** All must hold. */
  when?: Condition[];
  /** A look-up's table, by name. */
  table?: string;
  column?: string;
  /** The format that a date has now, if not HL7's. */
  from?: string;
  find?: string;
  findType?: 'str' | 're';
}

export function isGetRule({ action }: Pick<Rule, 'action'>): boolean {
  return action === 'get' || action === 'getAll';
}

export function isSetRule({ action }: Pick<Rule, 'action'>): boolean {
  return action === 'set' || action === 'setRaw';
}

/** A rule with defaults for what it omits. */
export function completeRule(rule: Partial<Rule> | null): Rule {
  const { action = 'set', path = '', value = '', valueType, when } = rule ?? {};
  const complete = { ...rule, action, path, value, valueType: valueType ?? (isGetRule({ action }) ? 'msg' : 'str') };
  if (when)
    complete.when = [when].flat().map((one: Partial<Condition>) => ({ path: '', test: 'is', value: '', ...one }));
  return complete;
}

export function isPath(text: string): boolean {
  return Boolean(tryParsePath(text)?.segment);
}

/** The path that the rule reads its value from, if it is not its own. */
export function sourceOf({ action, value, valueType }: Rule): string | undefined {
  const copies = action === 'copy' || (isSetRule({ action }) && valueType === 'path');
  return copies || (action === 'lookup' && value) ? value : undefined;
}

/** Whether it takes out the whole of what it runs for, such as a result with its notes. */
export function removesGroup({ action, path, each }: Rule): boolean {
  return action === 'remove' && !!each && (!path || path === each);
}

export function tablesOf({ action, table = '', when = [] }: Rule): string[] {
  const tested = when.filter(({ test }) => test.endsWith('Table')).map(({ value }) => value);
  return action === 'lookup' ? [table, ...tested] : tested;
}

function isPattern(text: string): boolean {
  try {
    return Boolean(text && new RegExp(text));
  } catch {
    return false;
  }
}

function conditionProblem({ path, test, value }: Condition): string | undefined {
  if (!isPath(path)) return 'needs a path in its condition, such as OBX-11';
  if (!TESTS.includes(test)) return `needs one of the tests ${TESTS.join(', ')}`;
  if (test === 'matches' && !isPattern(value)) return 'needs a valid regular expression in its condition';
  const isNumber = String(value).trim() !== '' && Number.isFinite(Number(value));
  return (test === 'above' || test === 'below') && !isNumber ? 'needs a number in its condition' : undefined;
}

/** A `[*]` in the source means "the same one as in the target". */
function sourceProblem(source: string, target: Path): string | undefined {
  const path = tryParsePath(source);
  if (!path?.segment) return 'needs a path to copy from, such as PID-3.1';
  const isSameSegment = path.segment === target.segment;
  const lacksOccurrence = path.occurrence === EVERY && !(isSameSegment && target.occurrence === EVERY);
  const lacksRepetition =
    path.repetition === EVERY && !(isSameSegment && path.field === target.field && target.repetition === EVERY);
  return lacksOccurrence || lacksRepetition ? 'can read from [*] only where it also writes to it' : undefined;
}

function actionProblem(rule: Rule): string | undefined {
  const { action, value, valueType, each, from, find = '', findType } = rule;
  if (action === 'drop' || removesGroup(rule)) return undefined;
  const path = tryParsePath(rule.path);
  if (!path?.segment || (!path.field && action !== 'remove' && action !== 'get')) return 'needs a path such as PID-5.1';
  const source = sourceOf(rule);
  if (source !== undefined) return sourceProblem(source, path);
  if (action === 'date') {
    return isDateFormat(value) && (!from || isDateFormat(from)) ? undefined : 'needs a date format such as YYYYMMDD';
  }
  if (action === 'replace') {
    if (findType === 're' && !isPattern(find)) return 'needs a valid regular expression to find';
    return find ? undefined : 'needs a text to find';
  }
  if (isGetRule(rule) && (each || (action === 'get' && hasWildcard(path))))
    return 'can get several values only by "Get all" with [*]';
  if (!isGetRule(rule) && !isSetRule(rule)) return undefined;
  const types: readonly string[] = isGetRule(rule) ? TARGET_TYPES : SOURCE_TYPES;
  if (!types.includes(valueType)) return `needs one of the value types ${types.join(', ')}`;
  return value === '' && !['str', 'now', 'null'].includes(valueType) ? 'needs a value' : undefined;
}

/** Completes the sentence "Rule 1 …", or is undefined for a sound rule. */
export function ruleProblem(rule: Rule): string | undefined {
  const { action, each, when = [] } = rule;
  if (!RULE_ACTIONS.includes(action)) return `needs one of the actions ${RULE_ACTIONS.join(', ')}`;
  if (each && !/^[A-Z][A-Z0-9_]{2,}$/.test(each)) return 'needs a segment or group to run for, such as OBX';
  if (tablesOf(rule).includes('')) return 'needs a table';
  if (action === 'drop' && when.length === 0) return 'needs a condition, or it would drop every message';
  return actionProblem(rule) ?? when.map(conditionProblem).find(Boolean);
}
