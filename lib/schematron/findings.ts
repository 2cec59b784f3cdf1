import type { Finding } from '../errors';
import type { PatternOutcome } from './run';
import type { Schema } from './schema/model';
import { textOf } from './tree/build';
import type { Locator } from './tree/location';
import { normalizeSpace } from './xpath/values';
import type { XsdOutcome } from './xsd/schema';

export interface SchematronFinding extends Finding {
  kind: 'failed-assert' | 'successful-report' | 'evaluation-error' | 'xsd-error';
  /** Where the node starts in the document, counted from one. */
  line: number;
  /** Empty for an XSD. */
  test: string;
  /** The name of the schema's file. */
  schema: string;
  id?: string;
  role?: string;
  flag?: string;
  see?: string;
  diagnostics?: { id: string; text: string }[];
}

export function findingsOf(schema: Schema, outcomes: PatternOutcome[], locator: Locator): SchematronFinding[] {
  const remarks = outcomes.flatMap(({ firings }) => firings.flatMap((firing) => firing.remarks));
  return remarks.map(({ kind, source, test, severity, node, message, diagnostics }) => {
    const finding: SchematronFinding = {
      severity,
      text: normalizeSpace(textOf(message)) || `${kind === 'failed-assert' ? 'Assertion failed' : 'Report'}: ${test}`,
      location: locator.short(node),
      line: node.parent ? node.line : (node.elements[0]?.line ?? 1),
      kind,
      test: normalizeSpace(test),
      schema: schema.name,
    };
    for (const name of ['id', 'role', 'flag', 'see'] as const) {
      const value = source.get(name);
      if (value !== undefined) finding[name] = value;
    }
    if (diagnostics.length > 0) {
      finding.diagnostics = diagnostics.map((note) => ({
        id: note.source.need('id'),
        text: normalizeSpace(textOf(note.content)),
      }));
    }
    return finding;
  });
}

export function xsdFindingsOf({ name, violations }: XsdOutcome, locator: Locator): SchematronFinding[] {
  return violations.map(({ node, text }) => ({
    severity: 'error',
    // A NAK has a place for the path, but none for the line.
    text: `Line ${node.line}: ${text}`,
    location: locator.short(node),
    code: 'SYN',
    line: node.line,
    kind: 'xsd-error',
    test: '',
    schema: name,
  }));
}
