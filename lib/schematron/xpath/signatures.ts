// How our evaluator's functions are declared.
import type { Context } from './context';
import type { Conversions, Value } from './values';

/** `any` may turn out to be a number, so a predicate of that type may be a position. */
export type StaticType = 'nodes' | 'string' | 'number' | 'boolean' | 'any';

/** Only as many as the function's arity allows are there. */
export type Arguments = readonly [Value, Value, Value, Value];
export type Body = (args: Arguments, as: Conversions, context: Context) => Value;

export interface XPathFunction {
  readonly type: StaticType;
  readonly least: number;
  readonly most: number;
  readonly body: Body;
  /** Stands in for the last argument when that is left out. */
  readonly implied?: 'context' | 'root';
}

export function define(type: StaticType, arity: number | [number, number], body: Body): XPathFunction {
  const [least, most] = typeof arity === 'number' ? [arity, arity] : arity;
  return { type, least, most, body };
}
