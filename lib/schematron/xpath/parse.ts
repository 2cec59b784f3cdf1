// Parses XPath 1.0, and XPath 3.1 but for maps, arrays, function items and the rarer types.
import { ATTRIBUTE, COMMENT, DOCUMENT, ELEMENT, INSTRUCTION, NAMESPACE, splitName, TEXT } from '../tree/node';
import type { Namespaces } from '../tree/node';
import { isAxis, type Axis, type NodeTest } from './axes';
import { callOf, castOf, type ResolvedName } from './calls';
import { TESTABLE_TYPES } from './cast';
import { FUNCTIONS_NAMESPACE, NCNAME, TYPES_NAMESPACE } from './names';
import { decimalOf, type Numeric } from './numbers';
import type { Binder, Expr, Syntax } from './syntax';
import { NotUnderstood, TokenReader } from './tokens';

const NAME_TEST = new RegExp(`^(?:${NCNAME}|\\*)`, 'u');
const NODE_TYPES = new Map([
  ['node', undefined],
  ['text', TEXT],
  ['comment', COMMENT],
  ['processing-instruction', INSTRUCTION],
  ['element', ELEMENT],
  ['attribute', ATTRIBUTE],
  ['document-node', DOCUMENT],
]);
const LOOSEST_FIRST = [
  'or',
  'and',
  '= != eq ne',
  '< <= > >= lt le gt ge is << >>',
  '||',
  'to',
  '+ -',
  '* div idiv mod',
  '| union',
  'intersect except',
];
const PRECEDENCE = new Map(LOOSEST_FIRST.flatMap((names, level) => names.split(' ').map((name) => [name, level])));

export function parseXPath(text: string, namespaces: Namespaces, syntax: Syntax): Expr {
  return new Parser(text, namespaces, syntax).whole();
}

function numberOf(literal: string): Numeric {
  return /e/i.test(literal) ? Number(literal) : literal.includes('.') ? decimalOf(literal) : BigInt(literal);
}

class Parser extends TokenReader {
  constructor(
    text: string,
    private readonly namespaces: Namespaces,
    private readonly syntax: Syntax,
  ) {
    super(text);
  }

  whole(): Expr {
    const expr = this.sequence();
    return this.peek() ? this.unexpected() : expr;
  }

  private sequence(): Expr {
    const items = this.list();
    return items.length === 1 ? (items[0] as Expr) : this.syntax.make({ kind: 'sequence' }, ...items);
  }

  private list(): Expr[] {
    const items = [this.single()];
    while (this.take(',')) items.push(this.single());
    return items;
  }

  private single(): Expr {
    if (this.peek(1) === '$' && ['for', 'let', 'some', 'every'].includes(this.peek())) {
      return this.binding(this.next() as Binder);
    }
    if (this.peek(1) !== '(' || !this.take('if')) return this.operation(0);
    const condition = this.primary();
    this.expect('then');
    const consequence = this.single();
    this.expect('else');
    return this.syntax.make({ kind: 'if' }, condition, consequence, this.single());
  }

  private binding(kind: Binder): Expr {
    const name = this.variableName();
    this.expect(kind === 'let' ? ':=' : 'in');
    const source = this.single();
    if (this.take(',')) return this.syntax.make({ kind, name }, source, this.binding(kind));
    this.expect(kind === 'for' || kind === 'let' ? 'return' : 'satisfies');
    return this.syntax.make({ kind, name }, source, this.single());
  }

  private operation(loosest: number): Expr {
    let left = this.typed();
    for (let level; (level = PRECEDENCE.get(this.peek()) ?? -1) >= loosest;) {
      const name = this.next().replace('union', '|');
      left = this.syntax.make({ kind: 'operator', name }, left, this.operation(level + 1));
    }
    return left;
  }

  /** The operators that have a function or a type on their right. */
  private typed(): Expr {
    let operand = this.signed();
    while (this.take('=>')) operand = this.call(operand);
    for (const kind of ['cast', 'castable'] as const) {
      if (!this.take(kind)) continue;
      this.expect('as');
      operand = castOf(kind, this.typeName() + (this.take('?') ? '?' : ''), operand, this.syntax);
    }
    if (!this.take('instance')) return operand;
    this.expect('of');
    const type = this.typeName();
    if (!TESTABLE_TYPES.has(type)) this.unexpected();
    const occurrence = ['?', '*', '+'].find((mark) => this.take(mark)) ?? '';
    return this.syntax.make({ kind: 'instance', name: type + occurrence }, operand);
  }

  private typeName(): string {
    const { uri, local } = this.name();
    return uri === TYPES_NAMESPACE ? local : this.unexpected();
  }

  private signed(): Expr {
    if (this.peek() === '-' || this.peek() === '+') {
      const sign = this.syntax.make({ kind: 'literal', value: this.next() === '-' ? -1n : 1n });
      let operand = this.signed();
      // In XPath 1.0 a union binds more tightly than a sign.
      while (this.take('|')) operand = this.syntax.make({ kind: 'operator', name: '|' }, operand, this.path());
      return this.syntax.make({ kind: 'operator', name: '*' }, sign, operand);
    }
    let left = this.path();
    while (this.take('!')) left = this.syntax.make({ kind: 'map' }, left, this.path());
    return left;
  }

  private path(): Expr {
    const absolute = this.peek() === '/' || this.peek() === '//';
    let path = absolute ? this.syntax.make({ kind: 'root' }) : this.step();
    const stepFollows = NAME_TEST.test(this.peek(1)) || ['@', '.', '..', '(', '$'].includes(this.peek(1));
    if (absolute && !stepFollows && this.take('/')) return path;
    while (this.peek() === '/' || this.peek() === '//') {
      const anyDepth = this.next() === '//';
      path = this.syntax.path(path, this.step(), anyDepth);
    }
    return path;
  }

  private step(): Expr {
    if (this.take('..')) return this.syntax.step('parent', {}, this.predicates());
    if (this.take('@')) return this.axisStep('attribute');
    const token = this.peek();
    if (this.peek(1) === '::' && isAxis(token)) {
      this.next();
      this.expect('::');
      return this.axisStep(token);
    }
    if (this.peek(1) === '(' ? NODE_TYPES.has(token) : NAME_TEST.test(token)) {
      return this.axisStep(token === 'attribute' && this.peek(1) === '(' ? 'attribute' : 'child');
    }
    const primary = this.primary();
    return this.predicates().reduce(
      (base, predicate) => this.syntax.make({ kind: 'filter' }, base, predicate),
      primary,
    );
  }

  private axisStep(axis: Axis): Expr {
    const test = this.peek(1) === '(' ? this.kindTest() : this.nameTest(axis);
    return this.syntax.step(axis, test, this.predicates());
  }

  private kindTest(): NodeTest {
    if (!NODE_TYPES.has(this.peek())) this.unexpected();
    const nodeType = NODE_TYPES.get(this.next());
    this.expect('(');
    const named = nodeType === INSTRUCTION && this.peek() !== ')';
    const local = named ? this.next().replace(/["']/g, '') : undefined;
    this.expect(')');
    return { nodeType, local };
  }

  private nameTest(axis: Axis): NodeTest {
    if (!NAME_TEST.test(this.peek())) this.unexpected();
    const written = this.next();
    const [prefix, local] = splitName(written);
    return {
      nodeType: axis === 'attribute' ? ATTRIBUTE : axis === 'namespace' ? NAMESPACE : ELEMENT,
      local: local === '*' ? undefined : local,
      uri: prefix === '*' || written === '*' ? undefined : prefix && this.namespace(prefix),
    };
  }

  private predicates(): Expr[] {
    const predicates: Expr[] = [];
    while (this.take('[')) {
      predicates.push(this.sequence());
      this.expect(']');
    }
    return predicates;
  }

  private primary(): Expr {
    const token = this.peek();
    if (token === '$') return this.syntax.make({ kind: 'variable', name: this.variableName() });
    if (this.take('.')) return this.syntax.make({ kind: 'context' });
    if (/^\.?\d/.test(token)) return this.syntax.make({ kind: 'literal', value: numberOf(this.next()) });
    if (/^["']./s.test(token)) {
      const quote = this.next().charAt(0);
      return this.syntax.make({ kind: 'literal', value: token.slice(1, -1).replaceAll(quote + quote, quote) });
    }
    if (NAME_TEST.test(token)) return this.call();
    this.expect('(');
    const inner = this.peek() === ')' ? this.syntax.make({ kind: 'sequence' }) : this.sequence();
    this.expect(')');
    return inner;
  }

  private call(...before: Expr[]): Expr {
    const name = this.name();
    this.expect('(');
    const args = this.peek() === ')' ? [] : this.list();
    this.expect(')');
    return callOf(name, [...before, ...args], this.syntax);
  }

  /** Of a function or a type. */
  private name(): ResolvedName {
    const written = NAME_TEST.test(this.peek()) ? this.next() : this.unexpected();
    const [prefix, local] = splitName(written);
    return { written, local, uri: prefix ? this.namespace(prefix) : FUNCTIONS_NAMESPACE };
  }

  private variableName(): string {
    this.expect('$');
    return NAME_TEST.test(this.peek()) ? this.next() : this.unexpected();
  }

  private namespace(prefix: string): string {
    const uri = this.namespaces.get(prefix);
    if (uri === undefined) throw new NotUnderstood(`no ns element declares the prefix "${prefix}"`);
    return uri;
  }
}
