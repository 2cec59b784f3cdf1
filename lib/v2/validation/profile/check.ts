// Checks a message against one profile.
import type { Content } from '../../content';
import type { Remark, Report } from '../settings';
import type { Placed } from '../structure';
import { FORMS, NULL } from '../values';
import { type Element, type Part, type Profile, holdsSegments } from './model';
import { hasSegment } from './placement';
import { TreeReader, UNMAPPED } from './tree';

function describe({ name, type }: Part): string {
  if (type.kind === 'Group') return `(group ${name}) `;
  return type.kind === 'Datatype' && name ? `(${name}) ` : '';
}

/** A remark on an element, with the name that the profile gives it. */
export function remarkOn(element: Element, check: Remark['check'], code: string, text: string): Remark {
  const { part, location } = element;
  return { check, code, location, text: (part ? describe(part) : '') + text };
}

export function missing(parent: Element, position: number, reason = ''): Remark {
  const part = parent.type.parts[position - 1];
  const location = parent.locationOf(position);
  const name = part ? describe(part) : '';
  return holdsSegments(parent.type)
    ? { check: 'structure', code: '100', location, text: `${name}is missing: the profile requires it${reason}` }
    : { check: 'required', code: '101', location, text: `${name}is required${reason}` };
}

function structureRemark(element: Element, text: string): Remark {
  return remarkOn(element, 'structure', element.type.kind === 'Datatype' ? '102' : '100', text);
}

export function unsupported(element: Element, reason = ''): Remark {
  return structureRemark(element, `is not allowed by the profile${reason}`);
}

function checkCardinality({ min, max }: Part, elements: Element[], report: Report): void {
  for (const element of elements) {
    if (element.instance <= max) continue;
    report(structureRemark(element, max === 1 ? 'must not repeat' : `may occur at most ${max} times`));
  }
  const last = elements.at(-1);
  if (last && last.instance < min) report(structureRemark(last, `must occur at least ${min} times`));
}

function flawInForm({ type, value, hasDelimiter }: Element): string | undefined {
  const form = type.parts.length === 0 && !type.isOpen && Object.hasOwn(FORMS, type.name) && FORMS[type.name];
  if (form) return form.test(value) ? undefined : `is not ${form.form}`;
  return hasDelimiter ? 'holds a delimiter or line break that is not escaped' : undefined;
}

function checkValue(element: Element, part: Part, report: Report): void {
  const { type, value, parent } = element;
  const { minLength = 0, maxLength = Infinity, constant, isLenient } = part;
  if (type === UNMAPPED) {
    const reference = parent?.type.mappings.find(({ position }) => position === element.position)?.reference ?? 0;
    const text = `cannot be read: ${parent?.locationOf(reference)} names no data type that the profile allows`;
    return report(remarkOn(element, 'dataTypes', '102', text));
  }
  const flaw = flawInForm(element);
  if (flaw) report({ ...remarkOn(element, 'dataTypes', '102', flaw), isDoubtful: isLenient });
  if (value.length > maxLength) report(remarkOn(element, 'lengths', '104', `is longer than ${maxLength} characters`));
  if (value.length < minLength) report(remarkOn(element, 'lengths', '102', `is shorter than ${minLength} characters`));
  if (constant && value !== constant) report(remarkOn(element, 'constraints', '103', `must be "${constant}"`));
}

function checkElement(element: Element, report: Report): void {
  const { type, children, surplus } = element;
  type.parts.forEach((part, at) => {
    const elements = children[at];
    if (!elements) {
      if (part.usage === 'R') report(missing(element, at + 1));
    } else if (part.usage === 'X') {
      for (const child of elements) report(unsupported(child));
    } else {
      checkCardinality(part, elements, report);
      for (const child of elements) {
        if (child.value === NULL) continue;
        if (child.type.kind === 'Datatype') checkValue(child, part, report);
        checkElement(child, report);
      }
    }
  });
  if (surplus) {
    const text = 'is beyond the last that the profile defines';
    report({ check: 'structure', code: '102', location: element.locationOf(surplus), text, isDoubtful: true });
  }
  for (const statement of type.statements) statement(element, report);
}

export function checkProfile(
  content: Content,
  segments: Placed[],
  { root }: Profile,
  allowZSegments: boolean,
  report: Report,
): void {
  const checked = segments.filter(({ name }) => !allowZSegments || !name.startsWith('Z') || hasSegment(root, name));
  checkElement(new TreeReader(content, report).read(root, checked), report);
}
