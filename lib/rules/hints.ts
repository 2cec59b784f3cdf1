// Remarks on a rule that works, but may not do what its author means.
import type { V2Message } from '../v2';
import { formatPath, parsePath } from '../v2/path';
import { wildcardFor } from '../v2/repeats';
import { type Rule, isGetRule, removesGroup } from './rule';

function repeatHint(rule: Rule, message: V2Message): string | undefined {
  if (rule.action === 'getAll') return undefined;
  const written = rule.action === 'drop' ? (rule.when?.[0]?.path ?? '') : rule.path;
  const path = parsePath(written);
  if (rule.action === 'remove' && !path.field) {
    const leavesNotes = message.groups(path.segment).some((group) => group.segments().length > 1);
    return leavesNotes
      ? `What belongs to a ${path.segment}, such as its NTE, stays. Use "for each ${path.segment}" to remove that too.`
      : undefined;
  }
  const wider = parsePath(wildcardFor(written, message) ?? written);
  const groups = rule.each ? message.groups(rule.each) : [];
  const isSettled = rule.each && groups.every((group) => group.count(path.segment) <= 1);
  const all = formatPath(isSettled ? { ...wider, occurrence: path.occurrence } : wider);
  if (all === formatPath(path)) return undefined;
  return `${written} is only the first, and there may be more. ${isGetRule(rule) ? 'Get all takes' : 'For all, write'} ${all}.`;
}

/** For a rule that is sound. */
export function hintsFor(rule: Rule, message: V2Message): string[] {
  const { action, value, valueType, each, find = '', findType } = rule;
  const hints = [
    !removesGroup(rule) && repeatHint(rule, message),
    action === 'set' &&
      valueType === 'str' &&
      /[\^~]/.test(value) &&
      'Set escapes ^ and ~, so the value stays one text. Set raw makes components and repetitions of it.',
    action === 'replace' &&
      /[\^~]/.test(findType === 're' ? value : find + value) &&
      'Replace works within each component. It takes ^ and ~ for text, not for delimiters.',
    each && message.groups(each).length === 0 && `This message has no ${each}.`,
  ];
  return hints.filter((hint): hint is string => !!hint);
}
