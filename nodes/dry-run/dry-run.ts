// Runs flows on messages in a process of their own. Messages travel through a pipe, and never touch a file.
import { fork, type ChildProcess } from 'node:child_process';
import { on } from 'node:events';
import { join } from 'node:path';
import { faultOf, Hl7Error } from '../../lib/errors';
import type { ContextCopier } from './context-copy';
import type { FlowNode, Job, Report, Request, Sample } from './job';
import { refuseModules, type Prepared } from './prepare-flows';

export const DEFAULT_TIME_LIMIT_MS = 120_000;
const MESSAGE_LIMIT_MS = 10_000;
const MOST_MEGABYTES = 1024;
/** What Node.js itself needs to run, and to tell the time as the real flow does. */
const BASIC_VARIABLES = /^(TZ|LANG|LC_\w+|PATH|SystemRoot|NODE_PATH|NODE_ICU_DATA)$/i;

export interface Setup extends Prepared {
  nodeRed: string;
  userDir: string;
  context: ContextCopier;
  allowModules: boolean;
  timeLimitMs: number;
  messageLimitMs?: number;
  /** Node-RED's `envVarExcludes`. */
  hiddenVariables?: string[];
}

/** Only the variables that the flows name, since others may be passwords. */
function environmentFor(flows: FlowNode[], hidden: string[] = []): NodeJS.ProcessEnv {
  const words = new Set(JSON.stringify(flows).match(/\w+/g));
  const isWanted = (name: string) => BASIC_VARIABLES.test(name) || (words.has(name) && !hidden.includes(name));
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => isWanted(name) && name !== 'NODE_OPTIONS'));
}

export class DryRun {
  private readonly job: Job;
  private child?: ChildProcess;
  private readonly stopped = new AbortController();
  /** The message that the process was given last. */
  private current?: string;

  /** Throws DRY_RUN_MODULES. */
  constructor(private readonly setup: Setup) {
    const { nodeRed, userDir, flows, from, reached, allowModules, messageLimitMs = MESSAGE_LIMIT_MS } = setup;
    const { copy } = setup.context;
    if (!allowModules) refuseModules(reached, Object.keys(copy.modules));
    const context = { ...copy, modules: allowModules ? copy.modules : {} };
    this.job = { nodeRed, userDir, flows, from, context, messageLimitMs };
  }

  stop(): void {
    this.fail('CANCELLED', 'The dry run was stopped');
  }

  /** Ends with an `end`, which has an error if not every message was tried. */
  async *run(samples: AsyncIterator<Sample>): AsyncGenerator<Exclude<Report, { type: 'ready' }>> {
    const { timeLimitMs, context } = this.setup;
    const { signal } = this.stopped;
    const expire = () => this.fail('DRY_RUN_TIMEOUT', `The dry run reached its time limit of ${timeLimitMs / 1000} s`);
    const deadline = setTimeout(expire, timeLimitMs);
    let silence: NodeJS.Timeout | undefined;
    // The process times each message itself, unless a function keeps it from doing anything.
    const blocked = () =>
      this.fail('DRY_RUN_STUCK', `The flow did not come back from ${this.current}. Look for an endless loop`);
    try {
      if (context.leftOut > 0) {
        const text = `${context.leftOut} of the context's values are left out: they are not data, or could not be read.`;
        yield { type: 'note', text };
      }
      signal.throwIfAborted();
      for await (const [report] of on(this.start(), 'message', { signal }) as AsyncIterable<[Report]>) {
        if (report.type === 'ready') {
          clearTimeout(silence);
          const { value: sample, done } = await samples.next();
          if (!done) this.current = sample.label;
          this.send(done ? { type: 'finish' } : { type: 'try', sample });
          silence = setTimeout(blocked, 2 * this.job.messageLimitMs);
          continue;
        }
        yield report;
        if (report.type === 'end') return;
      }
    } catch (error) {
      yield { type: 'end', error: faultOf(signal.reason ?? error) };
    } finally {
      clearTimeout(deadline);
      clearTimeout(silence);
      this.stop();
    }
  }

  private start(): ChildProcess {
    const child = (this.child = fork(join(__dirname, 'process/main.js'), {
      env: environmentFor(this.job.flows, this.setup.hiddenVariables),
      execArgv: [`--max-old-space-size=${MOST_MEGABYTES}`],
      serialization: 'advanced',
      // What functions print may be patient data.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    }));
    child.on('error', ({ message }) => this.fail('DRY_RUN_CRASHED', `The dry run's process failed: ${message}`));
    child.on('close', (code, signal) => {
      const when = this.current ? `on ${this.current}. It may have run out of memory` : 'while it started';
      this.fail('DRY_RUN_CRASHED', `The dry run's process ended (${signal ?? code}) ${when}`);
    });
    this.send({ type: 'start', job: this.job });
    return child;
  }

  /** If the process has gone, its `close` says so. */
  private send(request: Request): void {
    this.child?.send(request, () => undefined);
  }

  private fail(code: string, text: string): void {
    this.stopped.abort(new Hl7Error(code, text));
    this.child?.kill('SIGKILL');
  }
}
