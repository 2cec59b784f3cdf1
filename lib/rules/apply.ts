import { Hl7Error } from '../errors';
import type { V2Message, V2Value } from '../v2';
import { type TableNamed, holds } from './conditions';
import { reformatDate } from './date-format';
import { replaceIn } from './replace';
import { type Rule, isGetRule, removesGroup, sourceOf } from './rule';
import { type Place, type Scope, expand, scopesOf } from './scope';

const NULL = '""';

/** One place where a rule acts. A rule that drops the message or removes a group has no path. */
export interface Match {
  scope: Scope;
  target?: Place;
}

/** Conditions are all tested before anything changes, so that one edit cannot shift or decide another. */
export function matchesOf(message: V2Message, rule: Rule, tableNamed: TableNamed): Match[] {
  const { when = [] } = rule;
  const candidates = scopesOf(message, rule.each).flatMap((scope): Match[] => {
    if (rule.action === 'drop' || removesGroup(rule) || isGetRule(rule)) return [{ scope }];
    // `remove NTE` means all of them, so a condition picks among all.
    const isWholeName = rule.action === 'remove' && when.length > 0 && rule.path.length === 3;
    return expand(scope.locate(isWholeName ? `${rule.path}[*]` : rule.path)).map((target) => ({ scope, target }));
  });
  return candidates.filter(({ scope, target }) =>
    when.every((one) => holds(one, scope.locate(one.path, target), tableNamed)),
  );
}

function lookUp(rule: Rule, { within, path }: Place, source: Place, tableNamed: TableNamed): void {
  const code = source.within.get(source.path);
  if (!code.trim() || code === NULL) return;
  const table = tableNamed(rule.table ?? '');
  const value = table.lookup(code, rule.column);
  if (table.settings.unknown !== 'keep' || table.has(code)) within.set(path, value);
}

function formatDate({ from, value: to }: Rule, { within, path }: Place): void {
  // Before version 2.6, a time may have its precision as a second component.
  const text = within.get(path).split(within.content.delimiters.component, 1)[0]?.trim();
  if (!text || text === NULL) return;
  const formatted = reformatDate(text, from, to);
  if (formatted === undefined) {
    throw new Hl7Error('BAD_DATE', `${path} does not hold a full date in the form ${from || 'YYYYMMDDHHMMSS'}`);
  }
  within.set(path, formatted);
}

/** `OBX[*]-1` counts anew in each group, and `OBX-1` counts the groups. */
function counter({ path }: Rule): (scope: Scope) => number {
  let last: Scope | undefined;
  let count = 0;
  return (scope) => {
    if (scope !== last && path.includes('*')) count = 0;
    last = scope;
    return ++count;
  };
}

/** Makes the changes of a rule that edits. `value` is what a set writes, if it is not a copy. */
export function edit(message: V2Message, rule: Rule, matches: Match[], value: unknown, tableNamed: TableNamed): void {
  const { action } = rule;
  const from = sourceOf(rule);
  const count = counter(rule);
  // From the end, since a removal renumbers what follows it.
  for (const { scope, target } of action === 'remove' ? matches.toReversed() : matches) {
    if (!target) {
      if (scope.group) message.remove(scope.group);
      continue;
    }
    const { within, path } = target;
    const source = from ? scope.locate(from, target) : target;
    if (action === 'remove') within.remove(path);
    else if (action === 'lookup') lookUp(rule, target, source, tableNamed);
    else if (action === 'date') formatDate(rule, target);
    else if (action === 'number') within.set(path, count(scope));
    else if (action === 'replace') {
      if (!within.isNull(path)) within.setRaw(path, replaceIn(within.getRaw(path), rule, message.content));
    }
    // A copy keeps its components, and its escapes as they are.
    else if (from) within.setRaw(path, source.within.getRaw(source.path));
    else if (action === 'setRaw' && typeof value === 'string') within.setRaw(path, value);
    else within.set(path, value as V2Value);
  }
}
