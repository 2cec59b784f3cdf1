// Applies a compiled schema to a document.
import { Hl7Error, type Finding } from '../errors';
import type { Check, Note, Pattern, Rule, Schema } from './schema/model';
import type { Source } from './schema/source';
import type { Content } from './tree/build';
import type { XmlNode } from './tree/node';
import { Context, type Run } from './xpath/context';
import { nodeOf, XPathError } from './xpath/values';

type Severity = Finding['severity'];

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

/** NEMSIS writes its roles in brackets: `[WARNING]`. */
function severityOf(check: Source, rule: Source): Severity {
  for (const word of [check, rule].flatMap((source) => ['severity', 'role', 'flag'].map((name) => source.get(name)))) {
    const severity = SEVERITIES.find(([pattern]) => pattern.test(word?.replace(/^[\s[]+/, '') ?? ''))?.[1];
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
  const { document } = root.run;
  const report = (error: unknown, source: Source, attribute: string, severity: Severity = 'error'): XmlNode[] => {
    const remark = evaluationError(error, source, source.get(attribute) ?? '', document);
    failures.push({ node: document, remarks: [{ ...remark, severity }] });
    return [];
  };

  function subjectsOf({ source, documents }: Pattern): readonly XmlNode[] {
    progress.source = source;
    try {
      return documents?.(root).map((href) => root.run.resources.document(href)) ?? [document];
    } catch (error) {
      return report(error, source, 'documents');
    }
  }

  function matchesOf(rule: Rule, subject: XmlNode): readonly XmlNode[] {
    progress.source = rule.source;
    try {
      return rule.matches(root.at(subject));
    } catch (error) {
      // In XSLT a node does not match a pattern that cannot be evaluated for it, and the other nodes still do.
      const others =
        error instanceof XPathError ? unlessError(() => rule.matchesDespiteErrors(root.at(subject))) : undefined;
      report(error, rule.source, 'context', others && 'warning');
      return others ?? [];
    }
  }

  const firstRules = new Map<XmlNode, Rule>();
  for (const subject of subjectsOf(pattern)) {
    for (const rule of pattern.rules) {
      for (const node of matchesOf(rule, subject)) {
        if (!firstRules.has(node)) firstRules.set(node, rule);
      }
    }
  }
  const matched = [...firstRules].sort(([a], [b]) => a.order - b.order);
  return failures.concat(matched.map(([node, rule]) => fire(rule, root.at(node), progress)));
}

function fire(rule: Rule, context: Context, progress: Progress): Firing {
  const node = nodeOf(context.current);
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
  const [node, severity] = [nodeOf(context.current), severityOf(source, rule.source)];
  const fill = (note: Note): FilledNote => ({
    source: note.source,
    content: unlessError(() => note.template(context)) ?? [],
  });
  const notes = { diagnostics: check.diagnostics.map(fill), properties: check.properties.map(fill) };
  const kind = source.kind === 'assert' ? 'failed-assert' : 'successful-report';
  try {
    return { kind, source, test, severity, node, message: check.message(context), ...notes };
  } catch (error) {
    // The verdict stands although its text cannot be filled in.
    const remark = evaluationError(error, source, test, node);
    return { ...remark, severity, message: [source.node.text, ' ', ...remark.message], ...notes };
  }
}

/** Whether the error comes from an expression, and not from a fault of ours. */
function isEvaluationError(error: unknown): error is Error {
  return error instanceof XPathError || error instanceof Hl7Error || error instanceof RangeError;
}

const isForbidden = (error: unknown): error is Hl7Error =>
  error instanceof Hl7Error && error.code === 'SCHEMA_FORBIDDEN_PATH';

function unlessError<T>(evaluate: () => T): T | undefined {
  try {
    return evaluate();
  } catch (error) {
    if (isForbidden(error) || !isEvaluationError(error)) throw error;
    return undefined;
  }
}

function evaluationError(error: unknown, source: Source, test: string, node: XmlNode): Remark {
  if (isForbidden(error)) source.fail(error.message, error.code);
  if (!isEvaluationError(error)) throw error;
  const message = [`The ${source.kind} at ${source.place} could not be evaluated: ${error.message}`];
  return { kind: 'evaluation-error', source, test, severity: 'error', node, message, diagnostics: [], properties: [] };
}
