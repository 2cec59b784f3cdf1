import { isPositional, pairOf, type Expr, type Syntax } from './syntax';

/**
 * Turns an XSLT match pattern into the path from the root that selects what it matches. Such paths are worked out
 * once per document, so rules that begin alike share the work.
 */
export function anchor(pattern: Expr, syntax: Syntax): Expr {
  const [left, right] = pairOf(pattern);
  switch (pattern.kind) {
    case 'root':
    case 'variable':
    case 'call':
      return pattern;
    case 'path':
      return syntax.path(anchor(left, syntax), right);
    case 'filter':
      if (!isPositional(right)) return syntax.make({ kind: 'filter' }, anchor(left, syntax), right);
      break;
    case 'operator':
      if (pattern.name === '|') {
        return syntax.make({ kind: 'operator', name: '|' }, anchor(left, syntax), anchor(right, syntax));
      }
  }
  return syntax.path(syntax.make({ kind: 'root' }), pattern, true);
}

/** The same pattern, but a node does not match if one of the predicates cannot be evaluated for it. */
export function tolerant(pattern: Expr, syntax: Syntax): Expr {
  const attempt = (predicate: Expr): Expr => syntax.make({ kind: 'try' }, predicate);
  const [left, right] = pairOf(pattern);
  if (pattern.kind === 'step') return syntax.make(pattern, ...pattern.operands.map(attempt));
  if (pattern.kind === 'filter') return syntax.make(pattern, tolerant(left, syntax), attempt(right));
  const joinsPatterns = pattern.kind === 'path' || pattern.kind === 'operator';
  return joinsPatterns ? syntax.make(pattern, tolerant(left, syntax), tolerant(right, syntax)) : pattern;
}
