import path from 'node:path';
import { Hl7Error } from '../../errors';
import { documentOf } from '../tree/node';
import { Context, type Resources } from '../xpath/context';
import { XPathError } from '../xpath/values';
import { Expressions } from './expressions';
import { SchemaFiles } from './files';
import { compileKeys } from './keys';
import type { Schema } from './model';
import { RuleCompiler } from './rules';
import { patternsOf, readSource, type Source } from './source';

const ALL = '#ALL';

export interface SchemaChoice {
  files: readonly string[];
  phase?: string;
  root?: string;
}

/** What loading learns besides the schemas. It is filled in even if loading fails. */
export interface LoadLog {
  stamps: Map<string, string>;
  warnings: Set<string>;
}

export function loadSchemas({ files, phase, root }: SchemaChoice, log: LoadLog): Schema[] {
  const opened = files.map((file) => {
    const access = new SchemaFiles(file, root, log.stamps);
    return { access, source: readSource(access) };
  });
  const anyHasPhases = opened.some(({ source }) => source.all('phase').length > 0);
  return opened.map(({ access, source }) => {
    // A phase that is meant for one file does not stop another, which has none, from running whole.
    const wanted = anyHasPhases && source.all('phase').length === 0 ? ALL : phase;
    return compileSchema(source, phaseOf(source, wanted), access, log.warnings);
  });
}

function phaseOf(schema: Source, wanted: string | undefined): Source | undefined {
  const id = !wanted || wanted === '#DEFAULT' ? (schema.get('defaultPhase') ?? ALL) : wanted;
  if (id === ALL) return undefined;
  const phases = schema.all('phase');
  const known = [...phases.slice(0, 10).map((phase) => phase.get('id')), ...(phases.length > 10 ? ['…'] : []), ALL];
  return (
    phases.find((phase) => phase.get('id') === id) ?? schema.fail(`there is no phase "${id}", only ${known.join(', ')}`)
  );
}

function compileSchema(source: Source, phase: Source | undefined, files: SchemaFiles, warnings: Set<string>): Schema {
  const active = phase && new Set<string | undefined>(phase.all('active').map((each) => each.need('pattern')));
  const chosen = patternsOf(source).filter(({ head }) => active?.has(head.get('id') ?? head.get('name')) ?? true);
  const expressions = new Expressions(source, phase, chosen);
  const rules = new RuleCompiler(source, expressions, warnings);
  const patterns = chosen.map((pattern) => rules.pattern(pattern));
  if (patterns.every((pattern) => pattern.rules.length === 0)) {
    warnings.add(`${(phase ?? source).place}: no rule is active, so every document passes`);
  }
  const resources: Resources = {
    document: (href) => files.document(href),
    hasDocument: (href) => files.hasDocument(href),
    key: compileKeys(source, expressions),
  };
  readValueSets(expressions, resources, warnings);
  files.finishLoading();
  return { name: path.basename(files.main), source, phase: phase?.get('id') ?? ALL, patterns, resources };
}

/** Works out all that depends on files alone, so that no message waits for it and a bad path shows at once. */
function readValueSets({ language, constantSources }: Expressions, resources: Resources, warnings: Set<string>): void {
  const document = documentOf([]);
  const context = new Context({ document, resources, known: new Map() }, document);
  const reported = new Set<string>();
  language.compiler.constants.forEach((constant, index) => {
    try {
      constant(document, context, 1, 1);
    } catch (error) {
      if (!(error instanceof Hl7Error || error instanceof XPathError)) throw error;
      const source = constantSources[index] as Source;
      if (error instanceof Hl7Error && error.code === 'SCHEMA_FORBIDDEN_PATH') source.fail(error.message, error.code);
      // Published schemas name files that they never reach. A rule that does reach one fails its document.
      if (!reported.has(error.message)) warnings.add(`${source.place}: ${error.message}`);
      reported.add(error.message);
    }
  });
}
