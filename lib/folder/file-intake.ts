import { hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import type { EndpointSetup } from '../channel/endpoint';
import { faultOf, Hl7Error, type Fault } from '../errors';
import type { Envelope } from '../protocol/dialect';
import { contentOf, plainDialect } from '../store/content';
import { inChannel } from '../store/records';
import { BatchCount } from './batch-count';
import { cutAt, openingOf, partsOf } from './file-parts';

/** What of a file did not enter the flow. */
export interface Rejected {
  id?: number;
  filename: string;
  bytes: Buffer;
  envelope?: Envelope;
  error: Fault;
}

export interface IntakeOptions {
  charset: string;
  maxMessageBytes: number;
  orderBy: string;
  protocolOf(bytes: Buffer): 'v2' | 'v3';
  rejected(rejected: Rejected): void;
}

/** `changed`: someone wrote to it while it was read. `stopped`: it has to be read again later. */
export type FileResult = 'stored' | 'bad' | 'changed' | 'stopped';

const DUPLICATE = { code: 'DUPLICATE', text: 'The same message of this file was stored before' };
/** Of a file that is too large to keep, this much goes to the error queue. */
const KEPT_BYTES = 64 * 1024;

export function isUnchanged(before: Stats, now: Stats): boolean {
  return before.size === now.size && before.mtimeMs === now.mtimeMs;
}

/** Stores the messages of one file. Each has a key, so that reading the file again after a crash doubles none. */
export class FileIntake {
  private readonly filename: string;
  private readonly batchCount = new BatchCount();
  private ordinal = 0;
  private isBad = false;

  constructor(
    private readonly endpoint: EndpointSetup,
    private readonly options: IntakeOptions,
    private readonly path: string,
    private readonly stats: Stats,
  ) {
    this.filename = basename(path);
  }

  /** Rejects if the file cannot be read. `goesOn` is asked before each part. */
  async run(goesOn: () => boolean): Promise<FileResult> {
    const file = await open(this.path, 'r');
    try {
      for await (const { bytes, isWhole } of partsOf(file, this.stats.size, this.options.maxMessageBytes)) {
        if (!goesOn()) return 'stopped';
        if (!isUnchanged(this.stats, await file.stat())) return 'changed';
        await Promise.all(this.storePart(bytes, isWhole));
      }
    } catch (error) {
      if (!(error instanceof Hl7Error) || error.code !== 'MESSAGE_TOO_LARGE') throw error;
      await this.reject(await this.headOf(file), faultOf(error));
    } finally {
      await file.close();
    }
    return this.isBad ? 'bad' : 'stored';
  }

  private async headOf(file: FileHandle): Promise<Buffer> {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(KEPT_BYTES), { position: 0 });
    return buffer.subarray(0, bytesRead);
  }

  private storePart(bytes: Buffer, isWhole: boolean): Promise<void>[] {
    const format = this.options.protocolOf(bytes);
    const dialect = plainDialect(format, this.options.charset);
    const read = (piece: Buffer): Envelope[] | Fault => {
      try {
        return dialect.read(piece).messages;
      } catch (error) {
        return faultOf(error);
      }
    };
    const whole = read(bytes);
    const opening = Array.isArray(whole) ? undefined : openingOf(bytes);
    // One bad message must not take its neighbours with it.
    const pieces = opening
      ? cutAt(bytes, opening).map((piece) => [piece, read(piece)] as const)
      : [[bytes, whole] as const];
    const storing = pieces.flatMap(([piece, found]) =>
      Array.isArray(found)
        ? found.map((envelope) => this.store(envelope, format, isWhole && !opening))
        : this.reject(piece, found),
    );
    const miscount = isWhole && !opening ? undefined : this.batchCount.add(bytes);
    if (miscount) this.endpoint.monitor.warn({ code: 'BATCH_COUNT_MISMATCH', text: miscount });
    return storing;
  }

  /** A file that is put there again is born anew, and so is read anew. One that has only grown is not. */
  private keyOf(digest: string): string {
    const identity = JSON.stringify([this.endpoint.channel, this.filename, this.stats.birthtimeMs]);
    return `file/${hash('sha256', identity, 'base64url').slice(0, 16)}/${String(this.ordinal++).padStart(9, '0')}/${digest}`;
  }

  /** The warnings about a batch hold only if it was read in one piece. */
  private async store(envelope: Envelope, format: 'v2' | 'v3', keepsWarnings: boolean): Promise<void> {
    const { store, channel, monitor } = this.endpoint;
    const { orderBy, rejected } = this.options;
    const { filename } = this;
    const content = contentOf(envelope.bytes, format, envelope);
    const message = inChannel(content, channel, orderBy && format === 'v2' ? envelope.message.get(orderBy) : '');
    const { warnings } = envelope.header;
    message.properties = JSON.stringify({
      filename,
      fileWarnings: keepsWarnings && warnings.length > 0 ? warnings : undefined,
    });
    const id = await store.runWithRetry('enqueue', { message, key: this.keyOf(content.digest) });
    monitor.count(id === undefined ? 'duplicates' : 'accepted');
    if (id === undefined) rejected({ filename, bytes: envelope.bytes, envelope, error: DUPLICATE });
  }

  private async reject(bytes: Buffer, fault: Fault): Promise<void> {
    const { store, channel, monitor } = this.endpoint;
    const { filename } = this;
    const error = bytes.length === 0 ? { code: 'EMPTY_FILE', text: 'The file is empty' } : fault;
    const message = inChannel(contentOf(bytes, this.options.protocolOf(bytes)), channel);
    message.properties = JSON.stringify({ filename });
    this.isBad = true;
    this.ordinal++;
    // A file's name may be a patient's, so it stays out of the text.
    const id = await store.runWithRetry('refuse', {
      message,
      failure: { ...error, detail: `In the file ${filename}` },
      state: 'error',
    });
    monitor.count('failed');
    monitor.warn({
      code: error.code,
      text: `A file, or a part of one, went to the error queue as message ${id}: ${error.text}`,
    });
    this.options.rejected({ id, filename, bytes, error });
  }
}
