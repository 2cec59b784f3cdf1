// The assertions and conditions of NIST's constraints, as functions of an element.
import type { XmlElement } from '../../../../xml/scanner';
import { NULL } from '../../values';
import type { Element, ElementType, Step } from '../model';
import { CODE_FORMATS, type Comparison, OPERATORS, compare } from './comparisons';
import { type ProfileFile, attribute, isTrue } from './file';
import { wholeMatch } from './java-regex';
import { follow, readPath } from './paths';
import { type ValueSets, breachOf, codeLocations } from './value-sets';

/** True if it holds, the element at fault if it does not, and undefined if that cannot be told. */
export type Outcome = true | Element | undefined;
export type Expression = (context: Element) => Outcome;
type ValueTest = (element: Element) => boolean | undefined;

export interface Scope {
  file: ProfileFile;
  valueSets: ValueSets;
  /** The type of the context, unless it depends on the message. */
  type: ElementType | undefined;
  /** Lists the statement as not checked, or not in full. */
  giveUp(kind: string): void;
}

const isPrimitive = ({ type }: Element) => type.parts.length === 0 && !type.isOpen;

function all(expressions: Expression[]): Expression {
  return (context) => {
    for (const expression of expressions) {
      const outcome = expression(context);
      if (outcome !== true) return outcome;
    }
    return true;
  };
}

function any(expressions: Expression[]): Expression {
  return (context) => {
    let outcome: Outcome;
    for (const expression of expressions) {
      outcome = expression(context);
      if (outcome === true || outcome === undefined) break;
    }
    return outcome;
  };
}

function not(expression: Expression): Expression {
  return (context) => {
    const outcome = expression(context);
    return outcome === true ? context : outcome && true;
  };
}

/** The deepest element on a path that the message has. */
function nearest(context: Element, path: Step[]): Element {
  let reached = context;
  for (const step of path) {
    const next = reached.select([step])?.[0];
    if (!next) break;
    reached = next;
  }
  return reached;
}

class ExpressionReader {
  constructor(
    private readonly xml: XmlElement,
    private readonly scope: Scope,
  ) {}

  read(): Expression {
    const { xml, scope } = this;
    switch (xml.localName) {
      case 'AND':
      case 'FORALL':
        return all(this.operands(1, Infinity));
      case 'OR':
      case 'EXIST':
        return any(this.operands(1, Infinity));
      case 'NOT':
        return this.negation();
      case 'XOR': {
        const operands = this.operands(2, 2);
        return all([any(operands), not(all(operands))]);
      }
      case 'IMPLY':
        return any(this.operands(2, 2).map((operand, at) => (at === 0 ? not(operand) : operand)));
      case 'Presence':
        return this.presence();
      case 'isNULL':
        return this.each(this.path(), (element) => element.value === NULL || element, 'FAIL');
      case 'PlainText':
        return this.values(this.among([xml.attributes.get('Text') ?? scope.file.fail(xml, 'has no Text')]));
      case 'StringList':
        return this.values(this.among(this.list()));
      case 'NumberList': {
        const numbers = this.list().map(Number);
        return this.values(({ value }) => numbers.includes(Number(value)));
      }
      case 'Format': {
        const pattern = wholeMatch(xml.attributes.get('Regex') ?? scope.file.fail(xml, 'has no Regex'));
        return pattern
          ? this.values(({ value }) => pattern.test(value))
          : this.giveUp('a regular expression that cannot be run');
      }
      case 'StringFormat': {
        const test = CODE_FORMATS.get(attribute(xml, 'Format').toUpperCase());
        return test ? this.values(({ value }) => test(value)) : this.giveUp('an unknown string format');
      }
      case 'SimpleValue': {
        const type = { name: attribute(xml, 'Type') === 'Number' ? 'NM' : 'ST' };
        const [given, comparison] = [{ value: scope.file.required(xml, 'Value'), type }, this.comparison()];
        return this.values((element) => compare(element, given, comparison));
      }
      case 'PathValue':
        return this.pathValue();
      case 'SetID':
        return this.setId();
      case 'IZSetID':
        return this.immunizationSetId();
      case 'ValueSet':
        return this.valueSet();
      case 'SubContext':
        return this.subContext();
      default:
        return this.giveUp(`<${xml.localName}>`);
    }
  }

  private giveUp(cause: string): Expression {
    this.scope.giveUp(`statements with ${cause}`);
    return () => undefined;
  }

  private operands(least: number, most: number, scope = this.scope): Expression[] {
    const { children } = this.xml;
    if (children.length < least || children.length > most) {
      scope.file.fail(
        this.xml,
        `must hold ${least}${most > least ? ' or more' : ''} expressions, not ${children.length}`,
      );
    }
    return children.map((child) => readExpression(child, scope));
  }

  private path(name = 'Path', needsValue = false): Step[] {
    const { file, type } = this.scope;
    const path = readPath(file, this.xml, name);
    const target = type ? follow(type, path) : 'varies';
    if (!target) this.giveUp('a path that the profile does not define');
    else if (needsValue && target !== 'varies' && target.type.parts.length > 0) {
      this.giveUp('a test of a value on an element that has components');
    }
    return path;
  }

  private list(): string[] {
    return this.scope.file.required(this.xml, 'CSV').split(/\s*,\s*/);
  }

  private among(texts: string[]): ValueTest {
    if (!isTrue(this.xml, 'IgnoreCase')) return ({ value }) => texts.includes(value);
    const folded = texts.map((text) => text.toLowerCase());
    return ({ value }) => folded.includes(value.toLowerCase());
  }

  private comparison(): Comparison {
    const { xml, scope } = this;
    return {
      holds: OPERATORS.get(attribute(xml, 'Operator')) ?? scope.file.fail(xml, 'has no Operator such as EQ or GT'),
      isIdentical: isTrue(xml, 'IdenticalEquality'),
      isTruncated: isTrue(xml, 'Truncated'),
    };
  }

  private whenAbsent(path: Step[], fallback = 'PASS'): Expression {
    const behaviour = attribute(this.xml, 'NotPresentBehavior').toUpperCase() || fallback;
    if (behaviour === 'FAIL') return (context) => nearest(context, path);
    return () => (behaviour === 'PASS' ? true : undefined);
  }

  /** Holds if `test` holds for every element on the path, or for as many as the attributes ask. */
  private each(path: Step[], test: Expression, absent?: string): Expression {
    const { xml, scope } = this;
    const whenAbsent = this.whenAbsent(path, absent);
    const suffix = xml.localName === 'SubContext' ? 'Occurrence' : '';
    const least = scope.file.count(xml, `Min${suffix}`) ?? (isTrue(xml, 'AtLeastOnce') ? 1 : undefined);
    const most = scope.file.count(xml, `Max${suffix}`) ?? Infinity;
    return (context) => {
      const elements = context.select(path);
      if (!elements?.length) return elements && whenAbsent(context);
      let passed = 0;
      let fault = context;
      for (const element of elements) {
        const outcome = test(element);
        if (outcome === undefined) return undefined;
        if (outcome === true) passed++;
        else fault = outcome;
      }
      return (passed >= (least ?? elements.length) && passed <= most) || fault;
    };
  }

  private values(test: ValueTest): Expression {
    return this.each(this.path('Path', true), (element) => {
      const holds = isPrimitive(element) ? test(element) : undefined;
      return holds === false ? element : holds;
    });
  }

  private presence(): Expression {
    const path = this.path();
    return (context) => {
      const elements = context.select(path);
      return elements && (elements.length > 0 || nearest(context, path));
    };
  }

  private negation(): Expression {
    const negated = not(all(this.operands(1, 1)));
    const [inner] = this.xml.children;
    if (inner?.localName !== 'Presence') return negated;
    const path = readPath(this.scope.file, inner, 'Path');
    return (context) => context.select(path)?.[0] ?? negated(context);
  }

  private pathValue(): Expression {
    const [leftPath, rightPath] = [this.path('Path1', true), this.path('Path2', true)];
    const [comparison, whenAbsent] = [this.comparison(), this.whenAbsent(leftPath)];
    const quantifier = (name: string) => {
      const mode = attribute(this.xml, name) || 'All';
      return (elements: readonly Element[], test: ValueTest) => {
        const passed = elements.filter(test).length;
        return mode === 'AtLeastOne' ? passed > 0 : passed === (mode === 'All' ? elements.length : Number(mode));
      };
    };
    const [forLeft, forRight] = [quantifier('Path1Mode'), quantifier('Path2Mode')];
    return (context) => {
      const [left, right] = [context.select(leftPath), context.select(rightPath)];
      if (!left?.every(isPrimitive) || !right?.every(isPrimitive)) return undefined;
      const first = left[0] ?? right[0];
      if (!first) return whenAbsent(context);
      if (left.length + right.length === 1) return first;
      // A value that cannot be compared has a finding of its own.
      return forLeft(left, (a) => forRight(right, (b) => compare(a, b, comparison) ?? true)) || first;
    };
  }

  private setId(): Expression {
    const path = this.path('Path', true);
    return (context) => {
      const [id, other] = context.select(path) ?? [];
      return id && !other ? id.value === String(context.instance) || id : undefined;
    };
  }

  /** The ids count from 1, either throughout or anew within each parent. */
  private immunizationSetId(): Expression {
    const [parents, path] = [this.path('Parent'), readPath(this.scope.file, this.xml, 'Element')];
    const misnumbered = (ids: readonly Element[]) => ids.filter(({ value }, at) => Number(value) !== at + 1);
    return (context) => {
      const runs = (context.select(parents) ?? []).map((parent) => parent.select(path) ?? []);
      const [anew, throughout] = [runs.flatMap(misnumbered), misnumbered(runs.flat())];
      return (throughout.length < anew.length ? throughout : anew)[0] ?? true;
    };
  }

  private valueSet(): Expression {
    const { xml, scope } = this;
    const sets = scope.valueSets.get(scope.file.required(xml, 'ValueSetID').split(':'));
    if (sets.length === 0) return () => undefined;
    return this.each(this.path(), (element) => {
      const locations = codeLocations(attribute(xml, 'BindingLocation'), element.type.name);
      return breachOf(element, { sets, locations, check: 'valueSets', isSuggested: false }) ? element : true;
    });
  }

  private subContext(): Expression {
    const path = this.path();
    const target = this.scope.type && follow(this.scope.type, path);
    const type = typeof target === 'object' && target.type.parts.length > 0 ? target.type : undefined;
    return this.each(path, all(this.operands(1, 1, { ...this.scope, type })));
  }
}

export function readExpression(xml: XmlElement, scope: Scope): Expression {
  return new ExpressionReader(xml, scope).read();
}
