// What the worker thread does: it holds the compiled schemas and validates one document at a time.
import vm from 'node:vm';
import { Hl7Error } from '../errors';
import { findingsOf, type SchematronFinding } from './findings';
import { runSchema, type Progress } from './run';
import { stampOf } from './schema/files';
import { loadSchemas, type LoadLog, type SchemaChoice } from './schema/load';
import type { Schema } from './schema/model';
import { writeSvrl } from './svrl';
import { Locator } from './tree/location';
import { parseXml } from './tree/parse';

const LOAD_TIME_LIMIT_MS = 120_000;

export interface EngineOptions extends SchemaChoice {
  timeout: number;
  maxDepth: number;
  svrl: boolean;
}

export interface Report {
  findings: SchematronFinding[];
  svrl?: string;
}

const sandbox = vm.createContext({});
const callWork = new vm.Script('work()');

/** Stops even a regular expression that runs away, and unlike ending the thread it keeps the loaded schemas. */
function within<T>(timeout: number, work: () => T, describe: () => string): T {
  try {
    sandbox.work = work;
    return callWork.runInContext(sandbox, { timeout, displayErrors: false }) as T;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Hl7Error('SCHEMATRON_TIMEOUT', `The time limit of ${timeout} ms ran out ${describe()}`);
  } finally {
    sandbox.work = undefined;
  }
}

export class Engine {
  private loaded: { schemas: Schema[]; log: LoadLog } | { failure: unknown } | undefined;

  constructor(private readonly options: EngineOptions) {}

  /** Loads the schemas unless they are loaded and no file has changed. Returns the warnings. */
  load(): string[] {
    if (!this.isCurrent()) this.loaded = undefined;
    return [...this.schemas().log.warnings];
  }

  validate(input: string | Uint8Array): Report {
    const { schemas } = this.schemas();
    const { timeout, maxDepth, svrl } = this.options;
    const progress: Progress = {};
    const work = (): Report => {
      const document = parseXml(input, maxDepth);
      const results = schemas.map((schema) => ({ schema, outcomes: runSchema(schema, document, progress) }));
      progress.source = undefined;
      const locator = new Locator();
      const findings = results.flatMap(({ schema, outcomes }) => findingsOf(schema, outcomes, locator));
      return svrl ? { findings, svrl: writeSvrl(results, locator) } : { findings };
    };
    return within(timeout, work, () => {
      const { source } = progress;
      return source ? `in the ${source.kind} at ${source.place}` : 'because the document or its report is too large';
    });
  }

  private isCurrent(): boolean {
    if (!this.loaded || 'failure' in this.loaded) return false;
    return [...this.loaded.log.stamps].every(([file, stamp]) => stampOf(file) === stamp);
  }

  private schemas(): { schemas: Schema[]; log: LoadLog } {
    if (!this.loaded) {
      const log: LoadLog = { stamps: new Map(), warnings: new Set() };
      try {
        const schemas = within(
          LOAD_TIME_LIMIT_MS,
          () => loadSchemas(this.options, log),
          () => 'while loading',
        );
        this.loaded = { schemas, log };
      } catch (failure) {
        this.loaded = { failure };
      }
    }
    if ('failure' in this.loaded) throw this.loaded.failure;
    return this.loaded;
  }
}
