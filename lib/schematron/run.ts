// Applies a compiled schema to a document.
import { Hl7Error, type Finding } from '../errors';
import type { Check, Note, Pattern, Rule, Schema } from './schema/model';
import type { Source } from './schema/source';
import type { XmlNode } from './tree/node';
import { Context, type Run } from './xpath/context';
import { XPathError } from './xpath/values';

type Severity = Finding['severity'];

export type Content = (string | XmlNode)[];

export interface FilledNote {
  source: Source;
  content: Content;
}

/** An assert that failed, a report that fired, or an expression that could not be evaluated. */
export interface Remark {
  kind: 'failed-assert' | 'successful-report' | 'evaluation-error';
  source: Source;
  test: string;
  severity: Severity;
  node: XmlNode;
  message: Content;
  diagnostics: FilledNote[];
  properties: FilledNote[];
}

export interface Firing {
  /** Missing if the remarks are about finding the nodes to check. */
  rule?: Rule;
  node: XmlNode;
  remarks: Remark[];
}

export interface PatternOutcome {
  pattern: Pattern;
  firings: Firing[];
}

/** What is being evaluated, for when time runs out. */
export interface Progress {
  source?: Source;
}

const SEVERITIES: [RegExp, Severity][] = [
  [/^(?:fatal|error)/i, 'error'],
  [/^(?:warn|caution)/i, 'warning'],
  [/^(?:info|hint|note|notice|debug|trace)/i, 'info'],
];

function severityOf(check: Source, rule: Source): Severity {
  for (const word of [check, rule].flatMap((source) => ['severity', 'role', 'flag'].map((name) => source.get(name)))) {
    const severity = SEVERITIES.find(([pattern]) => pattern.test(word?.trim() ?? ''))?.[1];
    if (severity) return severity;
  }
  return check.kind === 'assert' ? 'error' : 'warning';
}

export function runSchema(schema: Schema, document: XmlNode, progress: Progress): PatternOutcome[] {
  const run: Run = { document, resources: schema.resources, known: new Map() };
  return schema.patterns.map((pattern) => ({
    pattern,
    firings: runPattern(pattern, new Context(run, document), progress),
  }));
}

function runPattern(pattern: Pattern, root: Context, progress: Progress): Firing[] {
  const failures: Firing[] = [];
  const attempt = (source: Source, attribute: string, find: () => readonly XmlNode[]): readonly XmlNode[] => {
    progress.source = source;
    try {
      return find();
    } catch (error) {
      const node = root.current;
      failures.push({ node, remarks: [evaluationError(error, source, source.get(attribute) ?? '', node)] });
      return [];
    }
  };

  const { documents } = pattern;
  const subjects = documents
    ? attempt(pattern.source, 'documents', () => documents(root).map((href) => root.run.resources.document(href)))
    : [root.current];
  const firstRules = new Map<XmlNode, Rule>();
  for (const subject of subjects) {
    for (const rule of pattern.rules) {
      for (const node of attempt(rule.source, 'context', () => rule.matches(root.at(subject)))) {
        if (!firstRules.has(node)) firstRules.set(node, rule);
      }
    }
  }
  const matched = [...firstRules].sort(([a], [b]) => a.order - b.order);
  return failures.concat(matched.map(([node, rule]) => fire(rule, root.at(node), progress)));
}

function fire(rule: Rule, context: Context, progress: Progress): Firing {
  const node = context.current;
  const remarks: Remark[] = [];
  for (const check of rule.checks) {
    progress.source = check.source;
    try {
      if (check.holds(context) === (check.source.kind === 'report')) remarks.push(remarkOf(check, rule, context));
    } catch (error) {
      remarks.push(evaluationError(error, check.source, check.test, node));
    }
  }
  return { rule, node, remarks };
}

function remarkOf(check: Check, rule: Rule, context: Context): Remark {
  const { source, test } = check;
  const fill = (note: Note): FilledNote => ({ source: note.source, content: note.template(context) });
  return {
    kind: source.kind === 'assert' ? 'failed-assert' : 'successful-report',
    source,
    test,
    severity: severityOf(source, rule.source),
    node: context.current,
    message: check.message(context),
    diagnostics: check.diagnostics.map(fill),
    properties: check.properties.map(fill),
  };
}

function evaluationError(error: unknown, source: Source, test: string, node: XmlNode): Remark {
  if (error instanceof Hl7Error && error.code === 'SCHEMA_FORBIDDEN_PATH') source.fail(error.message, error.code);
  if (!(error instanceof XPathError || error instanceof Hl7Error || error instanceof RangeError)) throw error;
  const message = [`The ${source.kind} at ${source.place} could not be evaluated: ${error.message}`];
  return { kind: 'evaluation-error', source, test, severity: 'error', node, message, diagnostics: [], properties: [] };
}
