import { indentXml } from '../../../lib/console/indent-xml';
import { outline, type Branch } from '../../../lib/console/outline';
import type { Names, Shown } from '../../../lib/console/shapes';
import { arrowKeys, button, div, fill, h, icon, span } from './dom';
import { number } from './wording';

/** Laying out more at once would freeze the editor. */
const ROWS_AT_ONCE = 200;
const CHARACTERS_AT_ONCE = 30_000;
const LONGEST_VALUE = 400;

export const isXml = (text: string): boolean => /^\s*</.test(text.slice(0, 200));

/** Shows the first of many items, and a button for the next. */
function inPortions(
  parent: HTMLElement,
  total: number,
  size: number,
  unit: string,
  make: (from: number, to: number) => Node[],
) {
  const append = (from: number): void => {
    const to = Math.min(total, from + size);
    parent.append(...make(from, to));
    if (to === total) return;
    const more = button('button more', `Show more (${number(total - to)} ${unit} left)`, () => {
      more.remove();
      append(to);
      parent.querySelector<HTMLElement>(':scope > .hl7c-more')?.focus({ preventScroll: true });
    });
    parent.append(more);
  };
  append(0);
  return parent;
}

/** v2 with a segment a line, XML indented. */
export function textBlock({ text }: Pick<Shown, 'text'>): HTMLElement {
  const laidOut = (isXml(text) ? indentXml(text) : text).replace(/\r\n?/g, '\n').trimEnd();
  const portion = (from: number, to: number) => [span('', laidOut.slice(from, to))];
  return inPortions(h('pre', 'code', { tabindex: '0' }), laidOut.length, CHARACTERS_AT_ONCE, 'characters', portion);
}

function copyPath(path: string, element: HTMLElement): void {
  // Unlike the browser's clipboard API, this also works in an editor that is served over plain HTTP.
  const isCopied = (RED.clipboard.copyText as (text: string) => boolean)(path);
  const note = h(
    'span',
    `pill ${isCopied ? 'good' : 'bad'} copied`,
    { role: 'status' },
    isCopied ? `Copied ${path}` : 'Not copied',
  );
  element.append(note);
  element.focus();
  setTimeout(() => note.remove(), 1500);
}

function row(branch: Branch, isSegment: boolean): HTMLElement {
  const { path, label, name, value } = branch;
  const below = div('branches');
  const toggle = button('twisty', icon('caret-right'), () => setOpen(below.childElementCount === 0), {
    tabindex: '-1',
    'aria-label': `Parts of ${path}`,
    'aria-expanded': 'false',
  });
  const hasParts = isSegment ? value !== '' : branch.parts().length > 0;
  const setOpen = (open: boolean): void => {
    if (!hasParts) return;
    fill(below);
    if (open) rows(below, branch.parts(), false);
    toggle.setAttribute('aria-expanded', String(open));
  };
  const shown = value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value;
  const content = [span('path', label), name && span('quiet', name), span('value', shown)];
  // A segment's path is rarely wanted, and its fields nearly always.
  const press = () => (isSegment ? toggle.click() : copyPath(path, main));
  const main = button('leaf', content, press, { title: isSegment ? undefined : `Copy ${path}`, 'data-path': path });
  main.onkeydown = ({ key }) => {
    if (key === 'ArrowRight' || key === 'ArrowLeft') setOpen(key === 'ArrowRight');
  };
  return div(isSegment ? 'segment' : '', div('branch', hasParts ? toggle : span('twisty'), main), below);
}

function rows(parent: HTMLElement, branches: Branch[], areSegments: boolean): HTMLElement {
  const portion = (from: number, to: number) => branches.slice(from, to).map((one) => row(one, areSegments));
  return inPortions(parent, branches.length, ROWS_AT_ONCE, areSegments ? 'segments' : 'parts', portion);
}

/** Nothing if the text is not HL7 v2. */
export function fieldTree(text: string, names: Record<string, Names>): HTMLElement | undefined {
  const segments = outline(text, names);
  if (!segments) return undefined;
  const tree = rows(div('tree'), segments, true);
  arrowKeys(tree, '.hl7c-leaf');
  return tree;
}
