// Turns a syntax tree into closures.
import { intern, XmlNode } from '../tree/node';
import { cast, isCastable, isInstance } from './cast';
import { remember, type Context, type Evaluate, type Variable } from './context';
import { delegate } from './fonto';
import { FUNCTIONS } from './functions';
import { lasting } from './lookup';
import { doubleOf, isNumeric } from './numbers';
import { operatorOf } from './operators';
import { compileFilter, compilePath, compileStep, type Compile } from './paths';
import type { Arguments, XPathFunction } from './signatures';
import { Focus, pairOf, Syntax, type Binder, type Expr } from './syntax';
import {
  isTrue,
  itemsOf,
  nodeOf,
  Untyped,
  valueOf,
  XPathError,
  type Conversions,
  type Item,
  type Value,
} from './values';

export type Scope = (name: string) => Variable;

/** Copies texts out of a file's tree, so that nothing holds on to the tree. */
function detach(value: Value): Value {
  if (typeof value !== 'object') return value;
  return value.map((item) => {
    if (item instanceof XmlNode) return new Untyped(intern(item.text));
    return typeof item === 'string' ? intern(item) : item;
  });
}

function isConstant(expr: Expr): boolean {
  return expr.readsFiles && expr.focus === Focus.None && expr.free.length === 0;
}

export class Compiler {
  readonly syntax = new Syntax();
  /** Parts that depend on files alone. Each keeps its first result. */
  readonly constants: Evaluate[] = [];
  private readonly shared = new Map<Expr, Evaluate>();
  private readonly valueSets = new Map<Expr, Evaluate>();

  constructor(private readonly as: Conversions) {}

  compile(expr: Expr, scope: Scope): Evaluate {
    if (expr.free.length > 0) return this.build(expr, scope, true);
    return remember(this.shared, expr, () => {
      if (isConstant(expr)) return this.constant(expr, scope, (value) => value);
      const evaluate = this.build(expr, scope, true);
      return expr.focus === Focus.Root && expr.kind !== 'root' ? oncePerDocument(evaluate) : evaluate;
    });
  }

  private constant(expr: Expr, scope: Scope, finish: (value: Value) => Value): Evaluate {
    const evaluate = this.build(expr, scope, false);
    let value: Value | undefined;
    const constant: Evaluate = (item, context) => (value ??= lasting(finish(evaluate(item, context, 1, 1))));
    this.constants.push(constant);
    return constant;
  }

  /** Inside a constant nothing else keeps results, since they would be nodes of the file. */
  private build(expr: Expr, scope: Scope, keeping: boolean): Evaluate {
    const within = (inner: Scope): Compile => {
      return (part) => (keeping ? this.compile(part, inner) : this.build(part, inner, false));
    };
    const compile = within(scope);
    switch (expr.kind) {
      case 'literal': {
        const value = this.as.version1 && isNumeric(expr.value) ? doubleOf(expr.value) : valueOf(expr.value);
        return () => value;
      }
      case 'context':
        return valueOf;
      case 'root':
        return (item) => [nodeOf(item).root];
      case 'position':
        return (_, __, position) => this.as.integer(position);
      case 'last':
        return (_, __, ___, size) => this.as.integer(size);
      case 'variable': {
        const variable = scope(expr.name);
        return (_, context) => variable.read(context);
      }
      case 'step':
        return compileStep(expr, compile);
      case 'path':
      case 'map':
        return compilePath(expr, compile);
      case 'filter':
        return compileFilter(expr, compile, this.syntax);
      case 'call':
        return this.call(expr.name, expr.operands.map(compile));
      case 'cast':
        return applying(expr.operands.map(compile), ([value]) => cast(value, expr.name));
      case 'castable':
        return applying(expr.operands.map(compile), ([value]) => isCastable(value, expr.name));
      case 'instance':
        return applying(expr.operands.map(compile), ([value]) => isInstance(value, expr.name));
      case 'delegated':
        return applying(expr.operands.map(compile), (args, _, item) =>
          delegate(expr.name, this.as.version1 ? args.map(withIntegers) : args, item),
        );
      case 'function': {
        const called = scope(expr.name);
        return applying(expr.operands.map(compile), (args, context) => called.read(context, args));
      }
      case 'try':
        return falseOnError(compile(pairOf(expr)[0]));
      case 'operator': {
        const operand = (part: Expr): Evaluate =>
          keeping && expr.name === '=' && isConstant(part)
            ? remember(this.valueSets, part, () => this.constant(part, scope, detach))
            : compile(part);
        return this.operator(expr.name, operand(pairOf(expr)[0]), operand(pairOf(expr)[1]));
      }
      case 'sequence': {
        const parts = expr.operands.map(compile);
        return (...focus) => parts.flatMap((part) => part(...focus));
      }
      case 'if': {
        const [condition, consequence, alternative] = expr.operands.map(compile) as [Evaluate, Evaluate, Evaluate];
        return (...focus) => (isTrue(condition(...focus)) ? consequence : alternative)(...focus);
      }
      default: {
        const variable: Variable = { read: (context) => context.variables.get(variable) as Value };
        const body = within((name) => (name === expr.name ? variable : scope(name)))(pairOf(expr)[1]);
        return binding(expr.kind, variable, compile(pairOf(expr)[0]), body);
      }
    }
  }

  private call(name: string, args: Evaluate[]): Evaluate {
    const { body } = FUNCTIONS.get(name) as XPathFunction;
    return applying(args, (values, context) => body(values, this.as, context));
  }

  private operator(name: string, left: Evaluate, right: Evaluate): Evaluate {
    if (name === 'and' || name === 'or') {
      const decisive = name === 'or';
      return (item, context, position, size) =>
        isTrue(left(item, context, position, size)) === decisive
          ? decisive
          : isTrue(right(item, context, position, size));
    }
    const operate = operatorOf(name, this.as);
    return (item, context, position, size) =>
      operate(left(item, context, position, size), right(item, context, position, size));
  }
}

/** XPath 1.0 has only doubles, which fontoxpath refuses where it needs integers. */
function withIntegers(value: Value): Value {
  return itemsOf(value).map((item) => (Number.isSafeInteger(item) ? BigInt(item as number) : item));
}

function applying(operands: Evaluate[], apply: (args: Arguments, context: Context, item: Item) => Value): Evaluate {
  return (item, context, position, size) => {
    const values = operands.map((operand) => operand(item, context, position, size));
    return apply(values as unknown as Arguments, context, item);
  };
}

function falseOnError(evaluate: Evaluate): Evaluate {
  return (...focus) => {
    try {
      return evaluate(...focus);
    } catch (error) {
      if (error instanceof XPathError) return false;
      throw error;
    }
  };
}

function oncePerDocument(evaluate: Evaluate): Evaluate {
  return (item, context) => {
    const { document, known } = context.run;
    if (nodeOf(item).root !== document) return evaluate(item, context, 1, 1);
    return remember(known, evaluate, () => lasting(evaluate(document, context, 1, 1)));
  };
}

function binding(kind: Binder, variable: Variable, source: Evaluate, body: Evaluate): Evaluate {
  return (item: Item, context: Context, position, size) => {
    const bodyWith = (value: Value): Value => {
      context.variables.set(variable, value);
      return body(item, context, position, size);
    };
    const value = source(item, context, position, size);
    if (kind === 'let') return bodyWith(value);
    if (kind === 'for') return itemsOf(value).flatMap((each) => bodyWith([each]));
    return itemsOf(value)[kind]((each) => isTrue(bodyWith([each])));
  };
}
