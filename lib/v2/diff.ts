// What differs between two messages, field by field.
import type { Content } from './content';
import { isHeaderName } from './fields';

/** A field whose raw text differs, or a whole segment that one message lacks. What is absent is ''. */
export interface V2Difference {
  /** Such as `PID-8`, `OBX[2]-5` or `NTE`. Segments are counted in the second message, unless only the first has it. */
  path: string;
  before: string;
  after: string;
}

interface Row {
  name: string;
  occurrence: number;
  text: string;
  /** By field number. */
  fields: string[];
}

type Pair = [before: Row | undefined, after: Row | undefined];

/** Segments are aligned this many at a time, so that the work grows in line with the messages. */
const WINDOW = 128;

function rowsOf(content: Content): Row[] {
  const counts = new Map<string, number>();
  const { field } = content.delimiters;
  return content.all().map(({ name, text: stored }) => {
    const text = content.decode(stored);
    const occurrence = (counts.get(name) ?? 0) + 1;
    counts.set(name, occurrence);
    const fields = text.split(field);
    return { name, occurrence, text, fields: isHeaderName(name) ? fields.toSpliced(1, 0, field) : fields };
  });
}

/** From 0, for other names, to about 1. Field 1 counts for little, since set IDs are renumbered. */
function likeness(a: Row, b: Row): number {
  if (a.name !== b.name) return 0;
  let valued = 0;
  let same = 0;
  for (let at = Math.max(a.fields.length, b.fields.length) - 1; at > 1; at--) {
    if (!a.fields[at] && !b.fields[at]) continue;
    valued++;
    if (a.fields[at] === b.fields[at]) same++;
  }
  // Any two results have much in common, so one close match must outweigh several loose ones.
  const share = valued === 0 ? 1 : same / valued;
  return share * share * share * share + (a.fields[1] === b.fields[1] ? 0.002 : 0.001);
}

/** The pairing, in order, with the greatest total likeness. */
function alignWindow(before: Row[], after: Row[]): Pair[] {
  const width = after.length + 1;
  const totals = new Float64Array((before.length + 1) * width);
  const total = (i: number, j: number) => totals[i * width + j] as number;
  const ifPaired = (i: number, j: number) => {
    const gain = likeness(before[i] as Row, after[j] as Row);
    return gain && gain + total(i + 1, j + 1);
  };
  for (let i = before.length - 1; i >= 0; i--) {
    for (let j = after.length - 1; j >= 0; j--) {
      totals[i * width + j] = Math.max(ifPaired(i, j), total(i + 1, j), total(i, j + 1));
    }
  }
  const pairs: Pair[] = [];
  for (let i = 0, j = 0; i < before.length || j < after.length;) {
    const best = total(i, j);
    if (best > 0 && best === ifPaired(i, j)) pairs.push([before[i++], after[j++]]);
    else if (i < before.length && best === total(i + 1, j)) pairs.push([before[i++], undefined]);
    else pairs.push([undefined, after[j++]]);
  }
  return pairs;
}

/** Pairs the segments, and leaves out most pairs that are equal. */
function* align(before: Row[], after: Row[]): Generator<Pair> {
  let [i, j, beforeEnd, afterEnd] = [0, 0, before.length, after.length];
  const hasBoth = () => i < beforeEnd && j < afterEnd;
  const skipEqual = () => {
    for (; hasBoth() && before[i]?.text === after[j]?.text; i++) j++;
  };
  skipEqual();
  for (; hasBoth() && before[beforeEnd - 1]?.text === after[afterEnd - 1]?.text; beforeEnd--) afterEnd--;
  for (; i < beforeEnd || j < afterEnd; skipEqual()) {
    const isLast = Math.max(beforeEnd - i, afterEnd - j) <= WINDOW;
    const [old, fresh] = [
      before.slice(i, Math.min(i + WINDOW, beforeEnd)),
      after.slice(j, Math.min(j + WINDOW, afterEnd)),
    ];
    let pairs = alignWindow(old, fresh);
    if (!isLast && !pairs.some(([a, b]) => a && b)) {
      // With nothing in common here, the longer message is the one with a run that the other lacks.
      pairs = beforeEnd - i > afterEnd - j ? alignWindow(old, []) : alignWindow([], fresh);
    }
    // The end of a window may pair better with what follows it.
    for (const pair of isLast ? pairs : pairs.slice(0, WINDOW / 2)) {
      if (pair[0]) i++;
      if (pair[1]) j++;
      yield pair;
    }
  }
}

export function diffContents(a: Content, b: Content): V2Difference[] {
  const [beforeRows, afterRows] = [rowsOf(a), rowsOf(b)];
  const repeated = new Set([...beforeRows, ...afterRows].filter((row) => row.occurrence > 1).map(({ name }) => name));
  const differences: V2Difference[] = [];
  for (const [old, fresh] of align(beforeRows, afterRows)) {
    const { name, occurrence } = (fresh ?? old) as Row;
    const segment = repeated.has(name) ? `${name}[${occurrence}]` : name;
    if (!old || !fresh) {
      differences.push({ path: segment, before: old?.text ?? '', after: fresh?.text ?? '' });
      continue;
    }
    for (let field = 1; field < Math.max(old.fields.length, fresh.fields.length); field++) {
      const [before, after] = [old.fields[field] ?? '', fresh.fields[field] ?? ''];
      if (before !== after) differences.push({ path: `${segment}-${field}`, before, after });
    }
  }
  return differences;
}
