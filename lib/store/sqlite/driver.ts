import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { Hl7Error } from '../../errors';
import type { Call, Committed, Driver } from '../driver';
import type { QueryName } from '../queries';
import type { Request, Response, WorkerSetup } from './worker';

/** A worker thread with one connection. It starts on first use, and again if it dies. */
class Thread {
  private worker?: Worker;
  private readonly waiting: { resolve(result: unknown): void; reject(error: Error): void }[] = [];

  constructor(private readonly setup: WorkerSetup) {}

  ask<Result>(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      // postMessage alone would copy the whole pool behind each Buffer, and deliver plain Uint8Arrays.
      (this.worker ??= this.start()).postMessage(serialize(request));
      this.waiting.push({ resolve, reject });
    });
  }

  async close(): Promise<void> {
    const { worker } = this;
    if (!worker) return;
    await this.ask({ type: 'close' }).catch(() => undefined);
    await worker.terminate();
  }

  private start(): Worker {
    const worker = new Worker(join(__dirname, 'worker.js'), { workerData: this.setup });
    let cause = 'The store was closed';
    worker.on('message', (packed: Uint8Array) => {
      const response = deserialize(packed) as Response;
      const caller = this.waiting.shift();
      if ('fault' in response) caller?.reject(new Hl7Error(response.fault.code, response.fault.text));
      else caller?.resolve(response.result);
    });
    worker.on('error', (error) => (cause = `The store's thread failed: ${error.message}`));
    worker.on('exit', () => {
      this.worker = undefined;
      for (const caller of this.waiting.splice(0)) caller.reject(new Hl7Error('STORE_UNAVAILABLE', cause));
    });
    return worker;
  }
}

export class SqliteDriver implements Driver {
  readonly shared = false;
  private readonly writer: Thread;
  private readonly reader: Thread;

  constructor(path: string) {
    this.writer = new Thread({ path, writes: true });
    this.reader = new Thread({ path, writes: false });
  }

  commit(instance: string, calls: Call[]): Promise<Committed> {
    return this.writer.ask({ type: 'commit', instance, calls });
  }

  query(call: Call<QueryName>): Promise<unknown> {
    return this.reader.ask({ type: 'query', call });
  }

  usedBytes(): Promise<number> {
    return this.writer.ask({ type: 'usedBytes' });
  }

  compact(): Promise<boolean> {
    return this.writer.ask({ type: 'compact' });
  }

  async close(): Promise<void> {
    await this.reader.close();
    await this.writer.close();
  }
}
