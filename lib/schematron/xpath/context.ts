import type { XmlNode } from '../tree/node';
import type { Item, Value } from './values';

/** What expressions need from the schema around them. */
export interface Resources {
  document(href: string): XmlNode;
  hasDocument(href: string): boolean;
  key(name: string, value: string, document: XmlNode, context: Context): readonly XmlNode[];
}

/** One validation of one document. */
export interface Run {
  readonly document: XmlNode;
  readonly resources: Resources;
  /** Global variables, keys and paths from the root, once they are worked out. */
  readonly known: Map<unknown, unknown>;
}

export interface Turn {
  readonly position: number;
  readonly size: number;
  /** Where the `xsl:for-each` stands. */
  readonly outer: Context;
}

/** One firing of one rule, one call of a function, or one turn of an `xsl:for-each`. */
export class Context {
  private bound: Map<Variable, Value> | undefined;

  constructor(
    readonly run: Run,
    readonly current: Item,
    readonly turn?: Turn,
  ) {}

  at(node: XmlNode): Context {
    return new Context(this.run, node);
  }

  get variables(): Map<Variable, Value> {
    return (this.bound ??= new Map());
  }
}

export type Evaluate = (item: Item, context: Context, position: number, size: number) => Value;

export interface Variable {
  /** Only a function has `args`. */
  read(context: Context, args?: readonly Value[]): Value;
}

export function remember<Key, Held, T extends Held>(known: Map<Key, Held>, key: Key, compute: () => T): T {
  let value = known.get(key) as T | undefined;
  if (value === undefined) known.set(key, (value = compute()));
  return value;
}
