// Casts to text, numbers and booleans are ours, so that decimals stay exact. fontoxpath does the others.
import { XmlNode } from '../tree/node';
import { isRealDay, MOMENT_TYPES } from './dates';
import { delegate, typeOf } from './fonto';
import { decimalOf, doubleOf, exactly, integerOf, isNumeric, type Numeric } from './numbers';
import { booleanOf, EMPTY, isTrue, isUntyped, itemsOf, normalizeSpace, Typed, typeError, Untyped } from './values';
import { VERSION_2, XPathError, type Item, type Value } from './values';

const INTEGER = /^[-+]?\d+$/;
const DECIMAL = /^[-+]?(?:\d+\.?\d*|\.\d+)$/;

function unfit(type: string): never {
  throw new XPathError('FORG0001', `a value is not a valid xs:${type}`);
}

/** A cast from text, or else from a number or a boolean. */
function caster(fromText: (text: string) => Item, fromNumber: (number: Numeric) => Item): (item: Item) => Item {
  return (item) => {
    if (typeof item === 'string' || isUntyped(item)) return fromText(normalizeSpace(VERSION_2.stringOf(item)));
    if (typeof item === 'boolean') return fromNumber(BigInt(item));
    return isNumeric(item) ? fromNumber(item) : typeError('a value cannot be cast to that type');
  };
}

function finite(number: Numeric): Numeric {
  if (typeof number !== 'number' || Number.isFinite(number)) return number;
  throw new XPathError('FOCA0002', 'infinity or NaN is cast to an exact number');
}

const toDouble = caster((text) => VERSION_2.number([new Untyped(text)]) as number, doubleOf);

const toInteger = caster(
  (text) => (INTEGER.test(text) ? BigInt(text) : unfit('integer')),
  (number) => integerOf(finite(number)),
);

function bounded(least: bigint | number, most: bigint | number): (item: Item) => Item {
  return (item) => {
    const integer = toInteger(item) as bigint;
    return integer >= least && integer <= most ? integer : unfit('integer of that range');
  };
}

const CASTS: Record<string, (item: Item) => Item> = {
  string: (item) => VERSION_2.stringOf(item),
  untypedAtomic: (item) => new Untyped(VERSION_2.stringOf(item)),
  boolean: caster(booleanOf, (number) => isTrue([number])),
  double: toDouble,
  float: toDouble,
  decimal: caster(
    (text) => (DECIMAL.test(text) ? decimalOf(text) : unfit('decimal')),
    (number) => decimalOf(exactly(finite(number))),
  ),
  // The integer types that reach beyond a double's precision.
  integer: toInteger,
  long: bounded(-(2n ** 63n), 2n ** 63n - 1n),
  unsignedLong: bounded(0, 2n ** 64n - 1n),
  positiveInteger: bounded(1, Infinity),
  nonNegativeInteger: bounded(0, Infinity),
  negativeInteger: bounded(-Infinity, -1),
  nonPositiveInteger: bounded(-Infinity, 0),
};

/** Text that is not valid, although fontoxpath takes it. */
function isWronglyTaken(text: string, name: string): boolean {
  return name === 'date' || name === 'dateTime' ? !isRealDay(text) : /duration$/i.test(name) && /[PT]\s*$/.test(text);
}

export function isOwnCast(name: string): boolean {
  return Object.hasOwn(CASTS, name);
}

/** `type` is the local name of one of XML Schema's types, with a "?" if the value may be empty. */
export function cast(value: Value, type: string): Value {
  const item = VERSION_2.single(value);
  if (item === undefined) return type.endsWith('?') ? EMPTY : typeError('there is nothing to cast');
  const name = type.replace('?', '');
  if (isOwnCast(name)) return [(CASTS[name] as (item: Item) => Item)(item)];
  if (!(item instanceof Typed) && isWronglyTaken(VERSION_2.stringOf(item), name)) unfit(name);
  return delegate(`xs:${name}($_0)`, [[item]]);
}

export function isCastable(value: Value, type: string): boolean {
  if (itemsOf(value).length === 0) return type.endsWith('?');
  try {
    cast(value, type);
    return true;
  } catch (error) {
    if (error instanceof XPathError) return false;
    throw error;
  }
}

/** The types that `instance of` can test here, with those that derive from them. Our values do not tell others apart. */
export const TESTABLE_TYPES = new Map([
  ...['string', 'boolean', 'integer', 'untypedAtomic', ...MOMENT_TYPES].map(
    (name) => [name, [name]] as [string, string[]],
  ),
  ['decimal', ['integer', 'decimal']],
  ['numeric', ['integer', 'decimal', 'double']],
]);

/** `type` may end in "?", "*" or "+". */
export function isInstance(value: Value, type: string): boolean {
  const [items, names] = [itemsOf(value), TESTABLE_TYPES.get(type.replace(/\W/, ''))];
  if (items.length !== 1 && !(items.length === 0 ? /[?*]/ : /[+*]/).test(type)) return false;
  return items.every((item) => !(item instanceof XmlNode) && names?.includes(typeOf(item)));
}
