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
