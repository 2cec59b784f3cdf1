// What the worker thread does: it holds the compiled schemas and validates one document at a time.
import vm from 'node:vm';
import { Hl7Error } from '../errors';
import { guardXml } from '../xml/guard';
import { findingsOf, xsdFindingsOf, type SchematronFinding } from './findings';
import { runSchema, type Progress } from './run';
import { stampOf } from './schema/files';
import { loadSchemas, type LoadLog, type SchemaChoice } from './schema/load';
import type { Schema } from './schema/model';
import { writeSvrl } from './svrl';
import { Locator } from './tree/location';
import type { XmlNode } from './tree/node';
import { parseXml, textOfXml } from './tree/parse';
import { isXsd, XsdSchemas, type Libxml } from './xsd/schema';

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

interface Loaded {
  schemas: Schema[];
  xsds?: XsdSchemas;
  log: LoadLog;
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
  private loaded: Loaded | { failure: unknown } | undefined;

  private isInLibxml = false;

  /** `libxml` is needed if there is an XSD among the files. */
  constructor(
    private readonly options: EngineOptions,
    private readonly libxml?: Libxml,
  ) {}

  /** Whether the last call ended in the middle of libxml2, whose memory is then in no known state. */
  get needsNewThread(): boolean {
    return this.isInLibxml;
  }

  /** Loads the schemas unless they are loaded and no file has changed. Returns the warnings. */
  load(): string[] {
    if (!this.isCurrent()) {
      if (this.loaded && 'xsds' in this.loaded) this.loaded.xsds?.dispose();
      this.loaded = undefined;
    }
    return [...this.schemas().log.warnings];
  }

  validate(input: string | Uint8Array): Report {
    const { schemas, xsds } = this.schemas();
    const { timeout, maxDepth, svrl } = this.options;
    const progress: Progress = {};
    const work = (): Report => {
      const text = textOfXml(input);
      let document: XmlNode | undefined;
      const tree = (): XmlNode => (document ??= parseXml(text, maxDepth));
      // A document that passes its XSDs needs no tree, but libxml2 gets nothing that the scanner has not passed.
      if (schemas.length > 0) tree();
      else guardXml(text, { maxDepth });
      const checked = xsds ? this.inLibxml(() => xsds.check(text, tree)) : [];
      const results = schemas.map((schema) => ({ schema, outcomes: runSchema(schema, tree(), progress) }));
      progress.source = undefined;
      const locator = new Locator();
      const findings = [
        ...checked.flatMap((outcome) => xsdFindingsOf(outcome, locator)),
        ...results.flatMap(({ schema, outcomes }) => findingsOf(schema, outcomes, locator)),
      ];
      return svrl ? { findings, svrl: writeSvrl(results, checked, locator) } : { findings };
    };
    return within(timeout, work, () => {
      if (this.isInLibxml) return 'while checking against the XSD';
      const { source } = progress;
      return source ? `in the ${source.kind} at ${source.place}` : 'because the document or its report is too large';
    });
  }

  private inLibxml<T>(work: () => T): T {
    this.isInLibxml = true;
    try {
      const result = work();
      this.isInLibxml = false;
      return result;
    } catch (error) {
      if (error instanceof Hl7Error) this.isInLibxml = false;
      throw error;
    }
  }

  private loadAll(): Loaded {
    const { options, libxml } = this;
    const log: LoadLog = { stamps: new Map(), warnings: new Set() };
    const schemas = loadSchemas({ ...options, files: options.files.filter((file) => !isXsd(file)) }, log);
    const xsdChoice = { ...options, files: options.files.filter(isXsd) };
    if (xsdChoice.files.length === 0) return { schemas, log };
    return { schemas, xsds: this.inLibxml(() => new XsdSchemas(libxml as Libxml, xsdChoice, log)), log };
  }

  private isCurrent(): boolean {
    if (!this.loaded || 'failure' in this.loaded) return false;
    return [...this.loaded.log.stamps].every(([file, stamp]) => stampOf(file) === stamp);
  }

  private schemas(): Loaded {
    if (!this.loaded) {
      try {
        this.loaded = within(
          LOAD_TIME_LIMIT_MS,
          () => this.loadAll(),
          () => 'while loading',
        );
      } catch (failure) {
        this.loaded = { failure };
      }
    }
    if ('failure' in this.loaded) throw this.loaded.failure;
    return this.loaded;
  }
}
