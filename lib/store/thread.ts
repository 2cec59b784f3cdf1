// Each driver works on worker threads, so that a busy flow never holds up a transaction, nor a query the flows.
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { faultOf, Hl7Error, type Fault } from '../errors';
import { IdTable } from '../id-table';
import type { Call, Committed, Driver, DriverListener, NumberedCall, Size } from './driver';
import { packCommitted, Packer, SHARED_BYTES, unpackCommitted, Unpacker, withBuffers } from './packing';
import type { QueryName } from './queries';
import type { StoreEvent } from './records';

export type Request =
  { type: 'query'; call: Call<QueryName> } | { type: 'size' | 'compact' | 'catch-up' | 'rescue' | 'rebuild' | 'close' };

export interface WorkerSetup<Place> {
  place: Place;
  writes: boolean;
  shared: SharedArrayBuffer;
}

/** A commit and its outcome are lists. There is one at a time, so it needs no id of its own. */
const COMMIT_ID = 0;
type WorkerRequest = unknown[] | { id: number; request: Request };
type Notification = StoreEvent[] | 'gap';
type WorkerReply =
  | unknown[]
  | { id: number; result: unknown }
  | { id: number; fault: Fault }
  | { notification: Notification }
  | { repair: Fault };

/** A worker's objects last for one commit. A small nursery stays in the processor's cache, and saves memory. */
const resourceLimits = { maxYoungGenerationSizeMb: 3 };

/** A worker thread with one connection. It starts on first use, and again if it dies. */
class Thread {
  listener?: DriverListener;
  onRepairNeeded?: (fault: Fault) => void;
  private worker?: Worker;
  private readonly waiting = new IdTable<{ id: number; resolve(result: unknown): void; reject(error: Error): void }>();
  private lastId = COMMIT_ID;
  private closed = false;

  constructor(
    private readonly file: string,
    private readonly setup: WorkerSetup<unknown>,
  ) {}

  ask<Result>(request: Request): Promise<Result> {
    const id = ++this.lastId;
    return this.post(id, { id, request });
  }

  post<Result>(id: number, sent: WorkerRequest, transfers?: ArrayBuffer[]): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw new Hl7Error('STORE_UNAVAILABLE', 'The store is closed');
      (this.worker ??= this.start()).postMessage(sent, transfers);
      this.waiting.add({ id, resolve, reject });
    });
  }

  /** The next request starts another. */
  async stop(): Promise<void> {
    const { worker } = this;
    await (worker && this.ask({ type: 'close' }).catch(() => undefined));
    await worker?.terminate();
  }

  close(): Promise<void> {
    const stopped = this.stop();
    this.closed = true;
    return stopped;
  }

  private start(): Worker {
    const worker = new Worker(this.file, { workerData: this.setup, resourceLimits });
    let cause = 'The store is closed';
    worker.on('message', (reply: WorkerReply) => this.onEvent(reply));
    worker.on('error', (error) => (cause = `The store's thread failed: ${error.message}`));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const { id } of this.waiting.inOrder())
        this.waiting.take(id)?.reject(new Hl7Error('STORE_UNAVAILABLE', cause));
    });
    return worker;
  }

  private onEvent(reply: WorkerReply): void {
    if (Array.isArray(reply)) return this.waiting.take(COMMIT_ID)?.resolve(reply);
    if ('repair' in reply) return this.onRepairNeeded?.(reply.repair);
    if ('notification' in reply)
      return reply.notification === 'gap' ? this.listener?.gap() : this.listener?.events(reply.notification);
    const caller = this.waiting.take(reply.id);
    if ('fault' in reply) caller?.reject(new Hl7Error(reply.fault.code, reply.fault.text));
    else caller?.resolve(withBuffers(reply.result));
  }
}

/** One thread writes and one reads. Both run `file`, which calls `serve`. */
export abstract class ThreadedDriver<Place> implements Driver {
  abstract readonly shared: boolean;
  protected readonly writer: Thread;
  protected readonly reader: Thread;
  protected listener?: DriverListener;
  private readonly sharedBytes: Buffer;

  constructor(file: string, place: Place) {
    const shared = new SharedArrayBuffer(SHARED_BYTES);
    this.sharedBytes = Buffer.from(shared);
    this.writer = new Thread(file, { place, writes: true, shared });
    this.reader = new Thread(file, { place, writes: false, shared });
  }

  async commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    const packer = new Packer(this.sharedBytes);
    for (const call of calls) packer.call(call);
    const { values, transfers } = packer;
    values.push(instance);
    return unpackCommitted(await this.writer.post(COMMIT_ID, values, transfers.length ? transfers : undefined), calls);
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
    this.listener = this.writer.listener = listener;
  }

  async close(): Promise<void> {
    await this.reader.close();
    await this.writer.close();
  }
}

export interface Handlers {
  /** The Buffers in the calls are overwritten by the next commit. */
  commit(instance: string, calls: NumberedCall[]): Committed | Promise<Committed>;
  handle(request: Request): unknown;
}

/** The worker's side. */
export function serve({ commit, handle }: Handlers): void {
  const shared = Buffer.from((workerData as WorkerSetup<unknown>).shared);
  const post = (reply: WorkerReply) => parentPort?.postMessage(reply);
  parentPort?.on('message', async (sent: WorkerRequest) => {
    try {
      if (!Array.isArray(sent)) return post({ id: sent.id, result: await handle(withBuffers(sent.request)) });
      const instance = sent.pop() as string;
      const calls = new Unpacker(sent, shared).calls();
      const committed = commit(instance, calls);
      post(packCommitted(committed instanceof Promise ? await committed : committed, calls));
    } catch (error) {
      post({ id: Array.isArray(sent) ? COMMIT_ID : sent.id, fault: faultOf(error) });
    }
  });
}

/** Deferred, so that a notification which came right behind a commit does not overtake that commit's results. */
export function announce(notification: Notification): void {
  setImmediate(() => parentPort?.postMessage({ notification }));
}

/** Sent at once, so that it arrives before the results of the commit that found the fault. */
export function askForRepair(fault: Fault): void {
  parentPort?.postMessage({ repair: fault });
}
