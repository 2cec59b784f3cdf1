// Checks a message against a site's own rules.
import type { Content } from '../content';
import { split } from '../delimiters';
import { readField } from '../fields';
import { EVERY, type Path, formatPath } from '../path';
import type { Rule } from './rule-setting';
import type { Report } from './settings';
import type { Placed } from './structure';
import { NULL, isBlank } from './values';

/** The repetitions that a rule is about: the one that it names, or else those that have a value. */
function repetitionsOf({ name, text }: Placed, path: Path, { delimiters }: Content): number[] {
  if (path.repetition > 0) return [path.repetition];
  if (name === 'MSH' && path.field <= 2) return [1];
  const field = readField(text, name, { ...path, repetition: 0, component: 0, subcomponent: 0 }, delimiters);
  const valued = split(field, delimiters.repetition).flatMap((one, at) => (isBlank(one, delimiters) ? [] : at + 1));
  return valued.length > 0 || path.repetition === EVERY ? valued : [1];
}

function checkSegment({ path, demand }: Rule, segment: Placed, content: Content, report: Report): void {
  for (const repetition of repetitionsOf(segment, path, content)) {
    const raw = readField(segment.text, segment.name, { ...path, repetition }, content.delimiters);
    const isEmpty = isBlank(raw, content.delimiters) || raw === NULL;
    if (demand ? isEmpty || demand.test(content.unescape(raw)) : !isEmpty) continue;
    const occurrence = segment.occurrence > 1 ? segment.occurrence : 0;
    const location = formatPath({ ...path, occurrence, repetition: repetition > 1 ? repetition : 0 });
    report({ code: demand?.code ?? '101', location, text: demand?.text ?? 'is required' });
  }
}

export function checkRule(rule: Rule, content: Content, segments: Placed[], report: Report): void {
  const { path } = rule;
  const matching = segments.filter(
    ({ name, occurrence }) => name === path.segment && (path.occurrence <= 0 || occurrence === path.occurrence),
  );
  if (matching.length === 0 && !rule.demand && path.occurrence !== EVERY) {
    report({ code: path.field ? '101' : '100', location: formatPath(path), text: 'is required' });
  }
  if (path.field) for (const segment of matching) checkSegment(rule, segment, content, report);
}
