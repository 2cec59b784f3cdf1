// NIST's constraints, predicates and value set bindings, which name the types that they belong to.
import type { XmlElement } from '../../../../xml/scanner';
import { NULL } from '../../values';
import { missing, unsupported } from '../check';
import type { ElementType, Part, Statement } from '../model';
import { type Expression, type Scope, readExpression } from './expressions';
import { type ProfileFile, attribute, childrenOf } from './file';
import { follow, readPath } from './paths';
import type { Unchecked } from './unchecked';
import { type ValueSets, bindingStatement } from './value-sets';

const LONGEST_DESCRIPTION = 400;

function descriptionOf(xml: XmlElement, file: ProfileFile): string {
  return file.textIn(childrenOf(xml, 'Description')[0]).slice(0, LONGEST_DESCRIPTION);
}

function expressionIn(xml: XmlElement, name: string, scope: Scope): Expression {
  const holder = scope.file.child(xml, name);
  return readExpression(holder.children[0] ?? scope.file.fail(holder, 'is empty'), scope);
}

function readConstraint(xml: XmlElement, scope: Scope): Statement {
  const assertion = expressionIn(xml, 'Assertion', scope);
  const text = [`breaks constraint ${attribute(xml, 'ID')}`.trim(), descriptionOf(xml, scope.file)]
    .filter(Boolean)
    .join(': ');
  const isDoubtful = attribute(xml, 'Strength') === 'SHOULD' || /^[WA]$/.test(attribute(xml, 'Classification'));
  return (context, report) => {
    const outcome = assertion(context);
    if (outcome === true || outcome === undefined) return;
    report({ check: 'constraints', code: '102', location: outcome.location, text, isDoubtful });
  };
}

function readPredicate(xml: XmlElement, scope: Scope): Statement {
  const { file } = scope;
  const condition = expressionIn(xml, 'Condition', scope);
  const [ifTrue, ifFalse] = [file.usage(xml, 'TrueUsage'), file.usage(xml, 'FalseUsage')];
  const parentPath = readPath(file, xml, 'Target');
  const last = parentPath.pop() ?? file.fail(xml, 'has itself as its Target');
  const description = descriptionOf(xml, file);
  return (context, report) => {
    const outcome = condition(context);
    const usage = outcome === true ? ifTrue : outcome && ifFalse;
    if (usage !== 'R' && usage !== 'X') return;
    const reason = () => `, as this condition is ${outcome === true ? '' : 'not '}met: ${description}`;
    for (const parent of context.select(parentPath) ?? []) {
      const targets = parent.value === NULL ? undefined : parent.select([last]);
      if (usage === 'X') for (const target of targets ?? []) report(unsupported(target, reason()));
      else if (targets?.length === 0) report(missing(parent, last.position, reason()));
    }
  };
}

function readBinding(xml: XmlElement, scope: Scope): Statement | undefined {
  const { file } = scope;
  const strength = attribute(xml, 'BindingStrength');
  const ids = childrenOf(xml, 'Bindings', 'Binding').map((binding) => file.required(binding, 'BindingIdentifier'));
  const sets = strength === 'U' ? [] : scope.valueSets.get(ids);
  if (sets.length === 0) return undefined;
  const locations = file.child(xml, 'BindingLocations').children.map((location) => ({
    code: readPath(file, location, 'CodeLocation'),
    system: attribute(location, 'CodeSystemLocation') ? readPath(file, location, 'CodeSystemLocation') : undefined,
  }));
  const binding = { sets, locations, check: 'bindings', isSuggested: strength === 'S' } as const;
  const statement = bindingStatement(readPath(file, xml, 'Target'), binding);
  const [predicate] = childrenOf(xml, 'Predicate');
  if (!predicate) return statement;
  const condition = expressionIn(predicate, 'Condition', scope);
  return (context, report) => {
    if (condition(context) === true) statement(context, report);
  };
}

const READERS = new Map([
  ['Constraints', readConstraint],
  ['Predicates', readPredicate],
  ['ValueSetBindings', readBinding],
]);

export class StatementReader {
  /** The conditional parts whose usage a predicate decides. */
  readonly decided = new Set<Part>();
  /** For each type of MSH or of a message, the values that its constraints give MSH-21. */
  readonly identifiers = new Map<ElementType, string[]>();

  constructor(
    private readonly profile: { types: ElementType[]; definitionOf(kind: string, id: string): unknown },
    private readonly valueSets: ValueSets,
    private readonly unchecked: Unchecked,
  ) {}

  /** Adds a file's statements to their types. Those for a type that no message uses are passed over. */
  read(file: ProfileFile): void {
    for (const section of file.root.children) {
      if (READERS.has(section.localName)) {
        for (const contexts of section.children) this.readContexts(file, section.localName, contexts);
      } else if (section.localName !== 'MetaData' && section.children.some(({ children }) => children.length > 0)) {
        this.unchecked.add(`sections of ${file.name}`, section.localName);
      }
    }
  }

  private readContexts(file: ProfileFile, section: string, contexts: XmlElement): void {
    for (const context of contexts.children) {
      const key = context.localName === 'ByName' ? 'name' : 'id';
      const wanted = file.required(context, key === 'name' ? 'Name' : 'ID');
      // Early exports list a message among the groups.
      const kinds = contexts.localName === 'Group' ? ['Group', 'Message'] : [contexts.localName];
      const types = this.profile.types.filter((type) => kinds.includes(type.kind) && type[key] === wanted);
      if (types.length === 0 && context.children.length > 0 && !this.profile.definitionOf(contexts.localName, wanted)) {
        this.unchecked.add('statements for what the profile does not have', wanted);
      }
      for (const type of types) for (const xml of context.children) this.add(file, section, xml, type);
    }
  }

  private add(file: ProfileFile, section: string, xml: XmlElement, type: ElementType): void {
    const label = attribute(xml, 'ID') || `${type.id} ${attribute(xml, 'Target')}`.trim();
    const giveUp = (kind: string) => this.unchecked.add(kind, label);
    if (section !== 'Constraints') {
      const target = follow(type, readPath(file, xml, 'Target'));
      if (!target) return giveUp('statements with a path that the profile does not define');
      if (section === 'Predicates' && target !== 'varies' && target.part) this.decided.add(target.part);
    } else if (type.name === 'MSH' || type.kind === 'Message') {
      const found = profileIdentifiers(xml, type.name === 'MSH' ? '' : '1[1].');
      this.identifiers.set(type, [...(this.identifiers.get(type) ?? []), ...found]);
    }
    const statement = READERS.get(section)?.(xml, { file, valueSets: this.valueSets, type, giveUp });
    if (statement) type.statements.push(statement);
  }
}

function profileIdentifiers(xml: XmlElement, pathToMsh: string): string[] {
  const path = attribute(xml, 'Path');
  const isIdentifier = path.startsWith(pathToMsh) && /^21\[.+?\](\.[13]\[.+\])?$/.test(path.slice(pathToMsh.length));
  if (isIdentifier) return [attribute(xml, 'Text'), ...attribute(xml, 'CSV').split(/\s*,\s*/)];
  return xml.localName === 'NOT' ? [] : xml.children.flatMap((child) => profileIdentifiers(child, pathToMsh));
}
