// Writes the Schematron Validation Report Language of ISO/IEC 19757-3, annex D.
import { writeElement, type Attributes } from '../xml/content';
import { escapeXml } from '../xml/escape';
import type { FilledNote, PatternOutcome, Remark } from './run';
import type { Schema } from './schema/model';
import type { Source } from './schema/source';
import type { Content } from './tree/build';
import type { Locator } from './tree/location';
import { XML_NAMESPACE } from './tree/node';
import { writeNode } from './tree/write';
import { normalizeSpace } from './xpath/values';
import type { XsdOutcome } from './xsd/schema';

export interface SchemaOutcome {
  schema: Schema;
  outcomes: PatternOutcome[];
}

function copied(source: Source | undefined, ...names: string[]): Attributes {
  return Object.fromEntries(names.map((name) => [name, source?.get(name)]));
}

function titleOf(source: Source | undefined): string | undefined {
  const title = source?.all('title')[0];
  return title && normalizeSpace(title.node.text);
}

function writeText(source: Source, content: Content): string {
  const parts = content.map((part) =>
    typeof part === 'string' ? escapeXml(part.replace(/[ \t\r\n]+/g, ' ')) : writeNode(part),
  );
  return writeElement('svrl:text', { 'xml:lang': source.node.attribute('lang', XML_NAMESPACE) }, parts.join('').trim());
}

function writeNote({ source, content }: FilledNote): string {
  const attributes = { [source.kind]: source.get('id'), ...copied(source, 'role', 'scheme') };
  return writeElement(`svrl:${source.kind}-reference`, attributes, writeText(source, content));
}

function writeRemark(remark: Remark, locator: Locator): string {
  const { kind, source, test, node } = remark;
  const attributes = { ...copied(source, 'id', 'role', 'flag', 'see'), test, location: locator.exact(node) };
  const notes = [...remark.diagnostics, ...remark.properties].map(writeNote);
  // Readers of SVRL know only two kinds of remark, and none may take an evaluation error for a pass.
  return kind === 'evaluation-error'
    ? writeElement(
        'svrl:failed-assert',
        { ...attributes, role: remark.severity, flag: kind },
        writeText(source, remark.message),
      )
    : writeElement(`svrl:${kind}`, attributes, ...notes, writeText(source, remark.message));
}

function writePattern({ pattern: { source }, firings }: PatternOutcome, locator: Locator): string[] {
  const name = source.get('name') ?? titleOf(source) ?? source.get('id');
  const lines = firings.flatMap(({ rule, remarks }) => [
    ...(rule ? [writeElement('svrl:fired-rule', copied(rule.source, 'context', 'id', 'role', 'flag'))] : []),
    ...remarks.map((remark) => writeRemark(remark, locator)),
  ]);
  return [writeElement('svrl:active-pattern', { id: source.get('id'), name }), ...lines];
}

/** An XSD appears as a pattern, so that no reader takes the report of an invalid document for a pass. */
function writeXsd({ name, violations }: XsdOutcome, locator: Locator): string[] {
  const remarks = violations.map(({ node, text }) =>
    writeElement(
      'svrl:failed-assert',
      { role: 'error', flag: 'xsd-error', test: name, location: locator.exact(node) },
      writeElement('svrl:text', {}, escapeXml(text)),
    ),
  );
  return [writeElement('svrl:active-pattern', { name }), writeElement('svrl:fired-rule', { context: '/' }), ...remarks];
}

/** One report for all schemas, under the title and phase of the first Schematron schema. */
export function writeSvrl(results: SchemaOutcome[], xsds: XsdOutcome[], locator: Locator): string {
  const first = results[0]?.schema;
  const namespaces = results
    .flatMap(({ schema }) => schema.source.all('ns'))
    .map((ns) => writeElement('svrl:ns-prefix-in-attribute-values', copied(ns, 'prefix', 'uri')));
  const patterns = results.flatMap(({ outcomes }) => outcomes.flatMap((outcome) => writePattern(outcome, locator)));
  const attributes = {
    'xmlns:svrl': 'http://purl.oclc.org/dsdl/svrl',
    title: titleOf(first?.source),
    phase: first?.phase,
    ...copied(first?.source, 'schemaVersion'),
  };
  const lines = [...new Set(namespaces), ...xsds.flatMap((xsd) => writeXsd(xsd, locator)), ...patterns].map(
    (line) => `\n  ${line}`,
  );
  return `${writeElement('svrl:schematron-output', attributes, lines.join(''), '\n')}\n`;
}
