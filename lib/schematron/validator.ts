import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { Hl7Error, messageOf, type Finding } from '../errors';
import { readSettings } from '../settings';
import { SerialQueue } from '../serial-queue';
import type { EngineOptions, Report } from './engine';
import type { SchematronFinding } from './findings';
import { OPTIONS } from './options';
import type { Reply, Request } from './worker';

export interface SchematronOptions {
  /** Paths of Schematron schemas, and of XSDs, whose names end in `.xsd`. */
  files: readonly string[];
  /** By default, each schema's default phase. */
  phase?: string;
  /** A folder that schemas may read from, besides their own. */
  root?: string;
  /** The lowest severity that makes a document invalid; `error` by default. */
  failOn?: Finding['severity'];
  svrl?: boolean;
  /** Milliseconds for one document. */
  timeout?: number;
  maxDepth?: number;
}

export interface SchematronResult {
  valid: boolean;
  findings: SchematronFinding[];
  svrl?: string;
}

const GRAVEST_FIRST: readonly Finding['severity'][] = ['error', 'warning', 'info'];

/** Validates on a thread of its own. Calls are served, and settle, in the order they were made. */
export class SchematronValidator {
  private readonly options: EngineOptions;
  private readonly failing: readonly Finding['severity'][];
  private worker: Worker | undefined;
  private settle: ((reply: Reply) => void) | undefined;
  private readonly queue = new SerialQueue();
  private closed = false;

  constructor(options: SchematronOptions) {
    const { failOn, phase, ...settings } = readSettings(OPTIONS, options);
    if (options.files.length === 0) throw new Hl7Error('BAD_SETTING', 'The setting "files" must name a schema');
    this.options = { ...settings, phase: phase.trim(), files: options.files.map((file) => path.resolve(file)) };
    this.failing = GRAVEST_FIRST.slice(0, GRAVEST_FIRST.indexOf(failOn) + 1);
  }

  /** Loads the schemas, or loads them again if any of their files has changed. Resolves to warnings about them. */
  load(): Promise<string[]> {
    return this.ask({}) as Promise<string[]>;
  }

  /** Rejects with an `Hl7Error` if the document cannot be judged. */
  validate(document: string | Uint8Array): Promise<SchematronResult> {
    return this.ask({ document }, (result) => {
      const report = result as Report;
      return { valid: !report.findings.some(({ severity }) => this.failing.includes(severity)), ...report };
    }) as Promise<SchematronResult>;
  }

  /** Ends the thread. Calls that are still waiting are rejected. */
  async close(): Promise<void> {
    this.closed = true;
    await this.endThread();
  }

  private async endThread(): Promise<void> {
    this.worker?.ref();
    await this.worker?.terminate();
  }

  private ask(request: Request, finish = (result: unknown) => result): Promise<unknown> {
    return this.queue.run(async () => {
      const reply = await this.exchange(request);
      if ('result' in reply) return finish(reply.result);
      if (reply.needsNewThread) await this.endThread();
      throw new Hl7Error(reply.fault.code, reply.fault.text);
    });
  }

  private async exchange(request: Request): Promise<Reply> {
    if (this.closed) return stopped('it was closed');
    const worker = (this.worker ??= this.start());
    // An idle validator does not keep the process alive.
    worker.ref();
    try {
      return await new Promise<Reply>((resolve) => {
        this.settle = resolve;
        worker.postMessage(request);
      });
    } finally {
      if (!this.closed) worker.unref();
    }
  }

  private start(): Worker {
    const worker = new Worker(path.join(__dirname, 'worker.js'), { workerData: this.options });
    let cause = 'it was closed';
    worker.on('message', (reply: Reply) => this.settle?.(reply));
    worker.on('error', (error) => (cause = messageOf(error)));
    worker.on('exit', () => {
      this.worker = undefined;
      this.settle?.(stopped(cause));
    });
    return worker;
  }
}

function stopped(cause: string): Reply {
  return { fault: { code: 'SCHEMATRON_STOPPED', text: `The validator stopped before it was through: ${cause}` } };
}
