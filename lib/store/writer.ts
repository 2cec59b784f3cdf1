import { Hl7Error, messageOf } from '../errors';
import type { Call, Committed, Driver, NumberedCall } from './driver';

/** How a call is treated: `once` fails with its commit, `insist` is retried until it goes through, and `later` also waits for company. */
export type Patience = 'once' | 'insist' | 'later';

interface Pending extends NumberedCall {
  patience: Patience;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

const LATER_MS = 25;
const RETRY_MS = 500;
const MOST_CALLS = 2000;

function unavailable(error: unknown): Hl7Error {
  if (error instanceof Hl7Error && error.code.startsWith('STORE_')) return error;
  return new Hl7Error('STORE_UNAVAILABLE', `The store cannot write: ${messageOf(error)}`);
}

/** Commits together whatever is waiting, one transaction at a time and in the order asked. */
export class Writer {
  private pending: Pending[] = [];
  private running?: Promise<void>;
  private immediate?: NodeJS.Immediate;
  private timer?: NodeJS.Timeout;
  private finishing?: number[];
  private serial = 0;
  private urgent = false;
  private closed = false;

  constructor(
    private readonly driver: Driver,
    private readonly instance: string,
    private readonly listener: { committed(committed: Committed): void; failed(error: Hl7Error): void },
    /** Nothing is committed before this is over. */
    after?: Promise<void>,
  ) {
    this.running = after?.then(() => {
      this.running = undefined;
      this.schedule(LATER_MS);
    });
  }

  submit({ name, input }: Call, patience: Patience): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.closed) return reject(new Hl7Error('STORE_UNAVAILABLE', 'The store is closed'));
      this.pending.push({ name, input, serial: ++this.serial, patience, resolve, reject });
      this.urgent ||= patience !== 'later';
      if (!this.running) this.schedule(LATER_MS);
    });
  }

  /** Adds an id to the call that finishes messages, which keeps the place of the first. */
  finish(id: number): void {
    if (!this.finishing)
      this.submit({ name: 'finishAll', input: (this.finishing = []) }, 'later').catch(() => undefined);
    this.finishing.push(id);
  }

  /** Gives what is waiting one last try. */
  async close(): Promise<void> {
    this.closed = true;
    while (this.running || this.pending.length > 0) {
      this.flush();
      await this.running;
    }
  }

  private schedule(delayMs: number): void {
    // Waiting for the end of this turn lets every socket that is ready join the commit.
    if (this.urgent) this.immediate ??= setImmediate(() => this.flush());
    else if (this.pending.length > 0) this.timer ??= setTimeout(() => this.flush(), delayMs);
  }

  private flush(): void {
    clearImmediate(this.immediate);
    clearTimeout(this.timer);
    this.immediate = this.timer = undefined;
    if (this.running || this.pending.length === 0) return;
    const batch = this.pending;
    this.pending = batch.length > MOST_CALLS ? batch.splice(MOST_CALLS) : [];
    this.finishing = undefined;
    this.urgent = this.pending.length > 0;
    this.running = this.driver.commit(this.instance, batch).then(
      (committed) => this.succeed(batch, committed),
      (error) => this.fail(batch, unavailable(error)),
    );
  }

  private succeed(batch: Pending[], committed: Committed): void {
    this.running = undefined;
    // The disk gets its next batch before this one's callers get the thread.
    if (this.urgent) this.flush();
    else this.schedule(LATER_MS);
    batch.forEach((call, index) => call.resolve(committed.results[index]));
    this.listener.committed(committed);
  }

  private fail(batch: Pending[], error: Hl7Error): void {
    this.running = undefined;
    // Those that came meanwhile would only wait for the same failure.
    const calls = [...batch, ...this.pending];
    const retried = (call: Pending): boolean => call.patience !== 'once' && !this.closed;
    this.pending = calls.filter(retried);
    for (const call of calls) if (!retried(call)) call.reject(error);
    this.urgent = false;
    this.schedule(RETRY_MS);
    this.listener.failed(error);
  }
}
