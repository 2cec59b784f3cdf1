// Indexes over long sequences that are used again and again: a value set, or all the observations of a document.
import { isUntyped, type Item, type Sequence, type Value } from './values';

/** Shorter sequences are searched as quickly as looked up. */
const WORTH_INDEXING = 8;

interface Indexes {
  strings?: ReadonlySet<string> | false;
  groups: Map<unknown, Map<string, Item[]>>;
}

const indexes = new WeakMap<Sequence, Indexes>();

function indexesOf(sequence: Sequence): Indexes | undefined {
  return sequence.length < WORTH_INDEXING ? undefined : indexes.get(sequence);
}

/** Says that the value will be kept, so that indexing it pays. */
export function lasting<T extends Value>(value: T): T {
  if (typeof value === 'object' && value.length >= WORTH_INDEXING && !indexes.has(value)) {
    indexes.set(value, { groups: new Map() });
  }
  return value;
}

export function isLasting(sequence: Sequence): boolean {
  return indexesOf(sequence) !== undefined;
}

export function textOf(item: Item): string | undefined {
  return typeof item === 'string' ? item : isUntyped(item) ? item.text : undefined;
}

/** The texts in a lasting sequence, if it holds nothing but text. */
export function stringsOf(sequence: Sequence): ReadonlySet<string> | false {
  const known = indexesOf(sequence);
  if (!known) return false;
  if (known.strings === undefined) {
    const texts = sequence.map(textOf);
    known.strings = texts.every((text) => text !== undefined) && new Set(texts);
  }
  return known.strings;
}

/** The items of a lasting sequence by their keys, in their order. `name` tells one kind of key from another. */
export function grouped(sequence: Sequence, name: unknown, keysOf: (item: Item) => string[]): Map<string, Item[]> {
  const known = indexesOf(sequence)?.groups;
  const groups = known?.get(name) ?? groupBy(sequence, keysOf);
  known?.set(name, groups);
  return groups;
}

export function groupBy<T>(items: readonly T[], keysOf: (item: T) => string[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    for (const key of keysOf(item)) {
      const group = groups.get(key);
      if (!group) groups.set(key, [item]);
      else if (group.at(-1) !== item) group.push(item);
    }
  }
  return groups;
}
