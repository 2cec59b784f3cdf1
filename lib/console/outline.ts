// A v2 message as a tree for the inspector. The editor bundles this file, so it imports nothing from Node.
import { readDelimiters, split, type Delimiters } from '../v2/delimiters';
import { isHeaderName } from '../v2/fields';
import { skipFiller, splitLines } from '../v2/lines';
import type { Names } from './shapes';

export interface Branch {
  /** As `get` and `set` take it. */
  path: string;
  label: string;
  /** What the standard calls it; '' if it does not define it. */
  name: string;
  /** As written, with its escapes. */
  value: string;
  /** The parts that are not empty. They are worked out only when asked for. */
  parts(): Branch[];
}

function branch(path: string, label: string, names: Names | undefined, value: string, parts: () => Branch[]): Branch {
  return { path, label, name: names?.name ?? '', value, parts };
}

/** Components, and below them subcomponents. */
function pieces(path: string, value: string, names: Names | undefined, delimiters: string[]): Branch[] {
  const [delimiter = '', ...deeper] = delimiters;
  if (!delimiters.some((one) => one && value.includes(one))) return [];
  return split(value, delimiter).flatMap((piece, place) => {
    const [own, part] = [`${path}.${place + 1}`, names?.parts[place]];
    return piece ? branch(own, `.${place + 1}`, part, piece, () => pieces(own, piece, part, deeper)) : [];
  });
}

function fields(path: string, text: string, names: Names | undefined, delimiters: Delimiters): Branch[] {
  const segment = text.slice(0, 3);
  const isHeader = isHeaderName(segment);
  const values = text.split(delimiters.field).slice(1);
  if (isHeader) values.unshift(delimiters.field);
  return values.flatMap((value, place) => {
    const isLiteral = isHeader && place < 2;
    const inner = isLiteral ? [] : [delimiters.component, delimiters.subcomponent];
    const repetitions = isLiteral ? [value] : split(value, delimiters.repetition);
    return repetitions.flatMap((one, repetition) => {
      const position = `-${place + 1}${repetitions.length > 1 ? `[${repetition + 1}]` : ''}`;
      const [own, field] = [path + position, names?.parts[place]];
      return one ? branch(own, segment + position, field, one, () => pieces(own, one, field, inner)) : [];
    });
  });
}

/** The segments of a message or a batch, or nothing if the text is neither. */
export function outline(text: string, names: Record<string, Names> = {}): Branch[] | undefined {
  const start = skipFiller(text, 0);
  if (!isHeaderName(text.slice(start, start + 3))) return undefined;
  let delimiters: Delimiters;
  try {
    delimiters = readDelimiters(text, start);
  } catch {
    return undefined;
  }
  const seen = new Map<string, number>();
  return splitLines(text, start, delimiters.field).map(({ name, text: line }) => {
    // In a batch, each message's paths start afresh.
    if (name === 'MSH') seen.clear();
    const occurrence = (seen.get(name) ?? 0) + 1;
    seen.set(name, occurrence);
    const path = occurrence > 1 ? `${name}[${occurrence}]` : name;
    return branch(path, path, names[name], line.slice(4), () => fields(path, line, names[name], delimiters));
  });
}
