// Decides who answers a function call or an operator on types: our evaluator, the schema, or fontoxpath.
import { isOwnCast } from './cast';
import { canDelegate } from './fonto';
import { FUNCTIONS } from './functions';
import { FUNCTIONS_NAMESPACE, MATH_NAMESPACE, TYPES_NAMESPACE } from './names';
import type { Expr, Syntax } from './syntax';
import { NotUnderstood } from './tokens';

export interface ResolvedName {
  written: string;
  uri: string;
  local: string;
}

const DELEGATED_PREFIXES = new Map([
  [FUNCTIONS_NAMESPACE, 'fn'],
  [MATH_NAMESPACE, 'math'],
]);
/** Their results, which are maps, arrays and functions, cannot leave fontoxpath. */
const NOT_DELEGATED = ['parse-json', 'json-doc', 'function-lookup', 'random-number-generator'];

export function callOf({ written, uri, local }: ResolvedName, args: Expr[], syntax: Syntax): Expr {
  if (uri === TYPES_NAMESPACE && args.length === 1) return castOf('cast', `${local}?`, args[0] as Expr, syntax);
  const prefix = DELEGATED_PREFIXES.get(uri);
  if (!prefix) return syntax.make({ kind: 'function', name: functionKey(written, args.length) }, ...args);
  if (prefix === 'fn') {
    if ((local === 'position' || local === 'last') && args.length === 0) return syntax.make({ kind: local });
    const known = FUNCTIONS.get(local);
    if (known && args.length >= known.least && args.length <= known.most) {
      const implied = known.implied && args.length < known.most ? [syntax.make({ kind: known.implied })] : [];
      return syntax.make({ kind: 'call', name: local }, ...args, ...implied);
    }
  }
  const operation = `${prefix}:${local}(${args.map((_, index) => `$_${index}`).join(', ')})`;
  if (NOT_DELEGATED.includes(local) || !canDelegate(operation, args.length)) {
    throw new NotUnderstood(`there is no function ${written}() with ${args.length} argument(s)`);
  }
  return syntax.make({ kind: 'delegated', name: operation }, ...args);
}

/** The name under which one of the schema's own functions is found among its variables. */
export function functionKey(name: string, arity: number): string {
  return `${name}#${arity}`;
}

export function isFunctionKey(name: string): boolean {
  return name.includes('#');
}

export function castOf(kind: 'cast' | 'castable', type: string, operand: Expr, syntax: Syntax): Expr {
  const name = type.replace('?', '');
  // A QName needs the expression's namespaces.
  if (name === 'QName' || !(isOwnCast(name) || canDelegate(`xs:${name}($_0)`, 1))) {
    throw new NotUnderstood(`xs:${name} is not expected there`);
  }
  return syntax.make({ kind, name: type }, operand);
}
