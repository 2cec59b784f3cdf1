import { Hl7Error, messageOf } from '../errors';
import type { Committed, Driver, NumberedCall } from './driver';
import type { InputOf, OperationName, ResultOf } from './operations';
import type { Ending } from './records';

/**
 * `once` fails with its commit. `retry` is tried again until it goes through. `deferred` is retried too, and waits a
 * moment for another call, so that it costs no sync of its own.
 */
type RetryPolicy = 'once' | 'retry' | 'deferred';

interface Pending extends NumberedCall {
  policy: RetryPolicy;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

const DEFER_MS = 25;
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
  private finishing?: InputOf<'finishAll'>;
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
      this.schedule(DEFER_MS);
    });
  }

  submit<Name extends OperationName>(name: Name, input: InputOf<Name>, policy: RetryPolicy): Promise<ResultOf<Name>> {
    return new Promise((resolve, reject) => {
      if (this.closed) return reject(new Hl7Error('STORE_UNAVAILABLE', 'The store is closed'));
      this.pending.push({ name, input, serial: ++this.serial, policy, resolve, reject });
      this.urgent ||= policy !== 'deferred';
      if (!this.running) this.schedule(DEFER_MS);
    });
  }

  defer<Name extends OperationName>(name: Name, input: InputOf<Name>): void {
    // Only a closed store refuses, and a deferred call is one that may be lost.
    this.submit(name, input, 'deferred').catch(() => undefined);
  }

  /** Adds an id to the call that finishes messages, which keeps the place of the first. */
  finish(id: number, { outcome, endedAt }: Ending): void {
    if (!this.finishing) this.defer('finishAll', (this.finishing = []));
    const group = this.finishing.find((one) => one.outcome === outcome && one.endedAt === endedAt);
    if (group) group.ids.push(id);
    else this.finishing.push({ outcome, endedAt, ids: [id] });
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
    // The next commit starts before the callers resume, so that the disk works while they do.
    if (this.urgent) this.flush();
    else this.schedule(DEFER_MS);
    batch.forEach((call, index) => call.resolve(committed.results[index]));
    this.listener.committed(committed);
  }

  private fail(batch: Pending[], error: Hl7Error): void {
    this.running = undefined;
    // Those that came meanwhile would only wait for the same failure.
    const calls = [...batch, ...this.pending];
    const retried = (call: Pending): boolean => call.policy !== 'once' && !this.closed;
    this.pending = calls.filter(retried);
    for (const call of calls) if (!retried(call)) call.reject(error);
    this.urgent = false;
    this.schedule(RETRY_MS);
    this.listener.failed(error);
  }
}
