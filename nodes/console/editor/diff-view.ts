// The fields in which two messages differ, as `V2Message.diff` gives them.
import { div, h, span, type Child } from './dom';
import { number } from './wording';

export interface Difference {
  path: string;
  before: string;
  after: string;
}

export interface DiffOptions {
  /** The headings of the two sides. */
  sides?: [before: string, after: string];
  /** The standard's name for a path. */
  nameOf?(path: string): string;
}

const MOST_ROWS = 500;
const LONGEST_VALUE = 300;
const CONTEXT = 40;

function commonLength(a: string[], b: string[]): number {
  const differing = a.findIndex((word, at) => word !== b[at]);
  return differing < 0 ? a.length : differing;
}

/** Marks the words between the start and the end that the two have in common. */
function marked(tag: 'del' | 'ins', text: string, other: string): Child {
  if (!text) return span('quiet', 'empty');
  const [words = [], others = []] = [text, other].map((one) => one.match(/[\p{L}\p{N}]+|[^]/gu) ?? []);
  const start = commonLength(words, others);
  const end = words.length - commonLength(words.slice(start).reverse(), others.slice(start).reverse());
  const [head, changed, tail] = [
    words.slice(0, start).join(''),
    words.slice(start, end).join(''),
    words.slice(end).join(''),
  ];
  const cut = (part: string, length: number) => (part.length > length ? `${part.slice(0, length)}…` : part);
  return [
    head.length > CONTEXT ? `…${head.slice(-CONTEXT)}` : head,
    changed && h(tag, '', {}, cut(changed, LONGEST_VALUE)),
    cut(tail, CONTEXT),
  ];
}

export function diffView(differences: Difference[], { sides = ['Before', 'After'], nameOf }: DiffOptions = {}) {
  if (differences.length === 0) return div('quiet', 'No field differs.');
  const rows = differences
    .slice(0, MOST_ROWS)
    .map(({ path, before, after }) =>
      h(
        'tr',
        '',
        { 'data-path': path },
        h('th', '', { scope: 'row' }, span('path', path), div('quiet', nameOf?.(path))),
        h('td', '', {}, marked('del', before, after)),
        h('td', '', {}, marked('ins', after, before)),
      ),
    );
  const headings = ['Field', ...sides].map((heading) => h('th', '', { scope: 'col' }, heading));
  const more = differences.length - rows.length;
  return div(
    '',
    h('table', 'table diff', {}, h('tr', '', {}, headings), rows),
    more && div('quiet', `And ${number(more)} more.`),
  );
}
