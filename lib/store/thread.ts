// Each driver works on worker threads, so that a busy flow never holds up a transaction, nor a query the flows.
import { parentPort, Worker } from 'node:worker_threads';
import { faultOf, Hl7Error, type Fault } from '../errors';
import type { Call, Committed, Driver, DriverListener, NumberedCall, Size } from './driver';
import type { QueryName } from './queries';
import type { StoreEvent } from './records';

export type Request =
  | { type: 'commit'; instance: string; calls: NumberedCall[] }
  | { type: 'query'; call: Call<QueryName> }
  | { type: 'size' | 'compact' | 'close' };

export interface WorkerSetup<Place> {
  place: Place;
  writes: boolean;
}

type Response = { id: number; result: unknown } | { id: number; fault: Fault };
type News = StoreEvent[] | 'gap';

/** A Buffer arrives on another thread as a plain Uint8Array. */
function withBuffers<Value extends object>(value: Value): Value {
  const parts = value as Record<string, unknown>;
  for (const name of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    const part = parts[name];
    if (typeof part !== 'object' || part === null) continue;
    if (part instanceof Uint8Array) parts[name] = Buffer.from(part.buffer, part.byteOffset, part.length);
    else withBuffers(part);
  }
  return value;
}

/** A worker thread with one connection. It starts on first use, and again if it dies. */
class Thread {
  listener?: DriverListener;
  private worker?: Worker;
  private readonly waiting = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  private lastId = 0;
  private closed = false;

  constructor(
    private readonly file: string,
    private readonly setup: WorkerSetup<unknown>,
  ) {}

  ask<Result>(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw new Hl7Error('STORE_UNAVAILABLE', 'The store is closed');
      const id = ++this.lastId;
      (this.worker ??= this.start()).postMessage({ id, request });
      this.waiting.set(id, { resolve, reject });
    });
  }

  async close(): Promise<void> {
    const { worker } = this;
    const closing = worker && this.ask({ type: 'close' }).catch(() => undefined);
    this.closed = true;
    await closing;
    await worker?.terminate();
  }

  private start(): Worker {
    const worker = new Worker(this.file, { workerData: this.setup });
    let cause = 'The store is closed';
    worker.on('message', (message: Response | { news: News }) => this.hear(withBuffers(message)));
    worker.on('error', (error) => (cause = `The store's thread failed: ${error.message}`));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const caller of this.waiting.values()) caller.reject(new Hl7Error('STORE_UNAVAILABLE', cause));
      this.waiting.clear();
    });
    return worker;
  }

  private hear(message: Response | { news: News }): void {
    if ('news' in message) return message.news === 'gap' ? this.listener?.gap() : this.listener?.events(message.news);
    const caller = this.waiting.get(message.id);
    this.waiting.delete(message.id);
    if ('fault' in message) caller?.reject(new Hl7Error(message.fault.code, message.fault.text));
    else caller?.resolve(message.result);
  }
}

/** One thread writes and one reads. Both run `file`, which calls `serve`. */
export abstract class ThreadedDriver<Place> implements Driver {
  abstract readonly shared: boolean;
  private readonly writer: Thread;
  private readonly reader: Thread;

  constructor(file: string, place: Place) {
    this.writer = new Thread(file, { place, writes: true });
    this.reader = new Thread(file, { place, writes: false });
  }

  commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    return this.writer.ask({ type: 'commit', instance, calls });
  }

  query(call: Call<QueryName>): Promise<unknown> {
    return this.reader.ask({ type: 'query', call });
  }

  size(): Promise<Size> {
    return this.reader.ask({ type: 'size' });
  }

  compact(): Promise<boolean> {
    return this.writer.ask({ type: 'compact' });
  }

  listen(listener: DriverListener): void {
    this.writer.listener = listener;
  }

  async close(): Promise<void> {
    await this.reader.close();
    await this.writer.close();
  }
}

/** The worker's side. */
export function serve(handle: (request: Request) => unknown): void {
  parentPort?.on('message', async (message: { id: number; request: Request }) => {
    const { id, request } = withBuffers(message);
    try {
      parentPort?.postMessage({ id, result: await handle(request) });
    } catch (error) {
      parentPort?.postMessage({ id, fault: faultOf(error) });
    }
  });
}

/** Deferred, so that news which came right behind a commit does not overtake that commit's results. */
export function announce(news: News): void {
  setImmediate(() => parentPort?.postMessage({ news }));
}
