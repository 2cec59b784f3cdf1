// The syntax tree. Equal subexpressions are one object, so thousands of rules share what they have in common.
import type { Axis, NodeTest } from './axes';
import { remember } from './context';
import { FUNCTIONS } from './functions';
import type { Numeric } from './numbers';
import type { StaticType } from './signatures';

export type Binder = 'for' | 'let' | 'some' | 'every';

type Form =
  | { kind: 'literal'; value: string | Numeric }
  | { kind: 'context' | 'root' | 'position' | 'last' }
  | { kind: 'variable' | 'call' | 'operator' | Binder; name: string }
  /** Named by the type, by the schema's function, or by the operation that fontoxpath is to do. */
  | { kind: 'cast' | 'castable' | 'instance' | 'function' | 'delegated'; name: string }
  /** A predicate that is false if it cannot be evaluated. */
  | { kind: 'try' }
  /** Its operands are the predicates that count along the axis. */
  | { kind: 'step'; axis: Axis; test: NodeTest }
  | { kind: 'path' | 'map' | 'filter' | 'sequence' | 'if' };

type Details = Pick<Form, 'kind'> & { name?: string; value?: string | Numeric; axis?: Axis; test?: NodeTest };

/** How much of the context item an expression depends on. */
export enum Focus {
  None,
  Root,
  Item,
  Position,
}

export type Expr = Form & {
  readonly id: number;
  readonly operands: readonly Expr[];
  readonly type: StaticType;
  readonly focus: Focus;
  /** The schema's functions and the variables that it uses and does not bind, with `current()` and `key()`, which vary as they do. */
  readonly free: readonly string[];
  readonly readsFiles: boolean;
};

export const CURRENT = 'current()';

/** Whether a predicate may select by position. */
export function isPositional(predicate: Expr): boolean {
  return predicate.focus === Focus.Position || predicate.type === 'number' || predicate.type === 'any';
}

export function pairOf(expr: Expr): readonly [Expr, Expr] {
  return expr.operands as readonly [Expr, Expr];
}

function typeOf(form: Form, operands: readonly Expr[]): StaticType {
  const common = (exprs: readonly Expr[]): StaticType =>
    exprs.every(({ type }) => type === exprs[0]?.type) ? (exprs[0]?.type ?? 'nodes') : 'any';
  switch (form.kind) {
    case 'literal':
      return typeof form.value === 'string' ? 'string' : 'number';
    case 'root':
    case 'step':
      return 'nodes';
    case 'some':
    case 'every':
    case 'castable':
    case 'instance':
      return 'boolean';
    case 'call':
      return FUNCTIONS.get(form.name)?.type ?? 'any';
    case 'filter':
    case 'try':
      return common(operands.slice(0, 1));
    case 'path':
      return operands[1]?.kind === 'context' ? 'nodes' : common(operands.slice(1));
    case 'if':
      return common(operands.slice(1));
    case 'operator':
      if (['|', 'intersect', 'except'].includes(form.name)) return 'nodes';
      if (form.name === '||') return 'string';
      return ['+', '-', '*', 'div', 'idiv', 'mod', 'to'].includes(form.name) ? 'number' : 'boolean';
    default:
      return 'any';
  }
}

function focusOf({ kind }: Form, operands: readonly Expr[]): Focus {
  if (kind === 'root') return Focus.Root;
  if (kind === 'step' || kind === 'context') return Focus.Item;
  // Such a call, `path()` for one, may read the context item or the clock.
  if (kind === 'delegated' && operands.length === 0) return Focus.Item;
  if (kind === 'position' || kind === 'last') return Focus.Position;
  const sharingFocus = kind === 'path' || kind === 'map' || kind === 'filter' ? operands.slice(0, 1) : operands;
  return sharingFocus.reduce((most, { focus }) => Math.max(most, focus), Focus.None);
}

function freeIn(form: Form, operands: readonly Expr[]): string[] {
  if (form.kind === 'variable') return [form.name];
  const bound = ['for', 'let', 'some', 'every'].includes(form.kind) && 'name' in form ? form.name : undefined;
  const free = operands.flatMap((operand, index) => operand.free.filter((name) => index === 0 || name !== bound));
  if (form.kind === 'call' && (form.name === 'current' || form.name === 'key')) free.push(`${form.name}()`);
  if (form.kind === 'function') free.push(form.name);
  return [...new Set(free)];
}

export class Syntax {
  private readonly known = new Map<string, Expr>();

  make(form: Form, ...operands: Expr[]): Expr {
    const { kind, name, value, axis, test } = form as Details;
    let key = `${kind} ${name ?? axis ?? typeof value}`;
    for (const { id } of operands) key += ` ${id}`;
    key += test ? `:${test.nodeType} ${test.local ?? '*'} ${test.uri ?? '*'}` : `:${value}`;
    return remember(this.known, key, () => {
      const opensFile = kind === 'call' && (name === 'doc' || name === 'document' || name === 'doc-available');
      // Every node gets every property: spreading `form` made large schemas twice as slow to load.
      return {
        kind,
        name,
        value,
        axis,
        test,
        id: this.known.size,
        operands,
        type: typeOf(form, operands),
        focus: focusOf(form, operands),
        free: freeIn(form, operands),
        readsFiles: opensFile || operands.some(({ readsFiles }) => readsFiles),
      } as Expr;
    });
  }

  /** Predicates that do not count go outside the step, where `path` can move them further out. */
  step(axis: Axis, test: NodeTest, predicates: readonly Expr[] = []): Expr {
    const counting = predicates.findLastIndex(isPositional) + 1;
    const step = this.make({ kind: 'step', axis, test }, ...predicates.slice(0, counting));
    return predicates.slice(counting).reduce((base, predicate) => this.make({ kind: 'filter' }, base, predicate), step);
  }

  /** `left/right`, or `left//right`. `a/b[c]` becomes `(a/b)[c]`, so that `a/b` can be shared and indexed. */
  path(left: Expr, right: Expr, anyDepth = false): Expr {
    if (right.kind === 'filter' && right.type === 'nodes' && !isPositional(pairOf(right)[1])) {
      const [base, predicate] = pairOf(right);
      return this.make({ kind: 'filter' }, this.path(left, base, anyDepth), predicate);
    }
    if (!anyDepth) return this.make({ kind: 'path' }, left, right);
    if (right.kind === 'step' && right.axis === 'child' && right.operands.length === 0) {
      return this.path(left, this.step('descendant', right.test));
    }
    return this.path(this.path(left, this.step('descendant-or-self', {})), right);
  }
}
