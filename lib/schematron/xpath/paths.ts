import { XmlNode } from '../tree/node';
import { isReverse, selector } from './axes';
import type { Context, Evaluate } from './context';
import { grouped, isLasting, textOf } from './lookup';
import { doubleOf, isNumeric } from './numbers';
import { Focus, pairOf, type Expr, type Syntax } from './syntax';
import { EMPTY, inDocumentOrder, isTrue, itemsOf, nodeOf, nodesOf, XPathError } from './values';
import type { Item, Sequence } from './values';

export type Compile = (expr: Expr) => Evaluate;

function keep(items: Sequence, predicate: Evaluate, context: Context): Sequence {
  let kept: Item[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const item = items[index] as Item;
    const verdict = predicate(item, context, index + 1, items.length);
    const single = typeof verdict === 'object' && verdict.length === 1 ? verdict[0] : verdict;
    if (!(typeof single !== 'boolean' && isNumeric(single) ? doubleOf(single) === index + 1 : isTrue(verdict)))
      continue;
    if (kept) kept.push(item);
    else kept = [item];
  }
  return kept ?? EMPTY;
}

export function compileStep(step: Expr & { kind: 'step' }, compile: Compile): Evaluate {
  const [first] = step.operands;
  const limit = first?.kind === 'literal' && isNumeric(first.value) ? doubleOf(first.value) : Infinity;
  const select = selector(step.axis, step.test, limit);
  const predicates = step.operands.map(compile);
  const reverse = isReverse(step.axis);
  if (predicates.length === 0 && !reverse) return (item) => select(nodeOf(item));
  return (item, context) => {
    let found: Sequence = select(nodeOf(item));
    for (const predicate of predicates) found = keep(found, predicate, context);
    return reverse ? found.toReversed() : found;
  };
}

/** `left/right`, or `left!right`, which neither needs nodes nor sorts them. */
export function compilePath(expr: Expr, compile: Compile): Evaluate {
  const [left, right] = pairOf(expr).map(compile) as [Evaluate, Evaluate];
  const isPath = expr.kind === 'path';
  const endsInStep = pairOf(expr)[1].kind === 'step';
  return (item, context, position, size) => {
    const sources = (isPath && !endsInStep ? nodesOf : itemsOf)(left(item, context, position, size));
    if (sources.length === 0) return EMPTY;
    if (sources.length === 1 && endsInStep) return right(sources[0] as Item, context, 1, 1);
    const found: Item[] = [];
    for (let index = 0; index < sources.length; index++) {
      for (const result of itemsOf(right(sources[index] as Item, context, index + 1, sources.length)))
        found.push(result);
    }
    return isPath && found[0] instanceof XmlNode ? inDocumentOrder(nodesOf(found)) : found;
  };
}

/** A predicate can only hold for nodes where `path = probe`, and the probe is the same for them all. */
interface Guard {
  path: Expr;
  probe: Expr;
}

function isPlainPath(expr: Expr): boolean {
  if (expr.kind === 'path') return expr.operands.every(isPlainPath);
  return expr.kind === 'step' && expr.operands.length === 0 && ['child', 'attribute', 'self'].includes(expr.axis);
}

/** Finds, for one, that `[templateId[@root='1.2'][@extension]]` needs `templateId/@root = '1.2'`. */
function guardOf(predicate: Expr, syntax: Syntax): Guard | undefined {
  const [left, right] = pairOf(predicate);
  if (predicate.kind === 'filter' && predicate.type === 'nodes') {
    if (!isPlainPath(left)) return guardOf(left, syntax);
    const inner = guardOf(right, syntax);
    return inner && { path: syntax.path(left, inner.path), probe: inner.probe };
  }
  if (predicate.kind === 'path' && predicate.type === 'nodes') return guardOf(left, syntax);
  if (predicate.kind !== 'operator') return undefined;
  if (predicate.name === 'and') return guardOf(left, syntax) ?? guardOf(right, syntax);
  if (predicate.name !== '=') return undefined;
  if (isPlainPath(left) && right.focus === Focus.None) return { path: left, probe: right };
  return isPlainPath(right) && left.focus === Focus.None ? { path: right, probe: left } : undefined;
}

/** Narrows a lasting sequence to the items that may pass the guard. */
function narrower(guard: Guard, compile: Compile): (items: Sequence, context: Context) => Sequence {
  const [path, probe] = [compile(guard.path), compile(guard.probe)];
  return (items, context) => {
    try {
      const [wanted, ...others] = itemsOf(probe(context.current, context, 1, 1));
      if (wanted === undefined) return EMPTY;
      const text = textOf(wanted);
      if (text === undefined || others.length > 0) return items;
      const keysOf = (item: Item): string[] => nodesOf(path(item, context, 1, 1)).map((node) => node.text);
      return grouped(items, guard.path, keysOf).get(text) ?? EMPTY;
    } catch (error) {
      // The predicate raises the error again if it really gets that far.
      if (error instanceof XPathError) return items;
      throw error;
    }
  };
}

export function compileFilter(expr: Expr, compile: Compile, syntax: Syntax): Evaluate {
  const [base, predicate] = pairOf(expr).map(compile) as [Evaluate, Evaluate];
  const condition = pairOf(expr)[1];
  const guard = condition.focus === Focus.Position ? undefined : guardOf(condition, syntax);
  // A probe that reads a file is a whole value set, which the comparison looks into by itself.
  const narrow = guard && !guard.probe.readsFiles && narrower(guard, compile);
  return (item, context, position, size) => {
    const items = itemsOf(base(item, context, position, size));
    return keep(narrow && isLasting(items) ? narrow(items, context) : items, predicate, context);
  };
}
