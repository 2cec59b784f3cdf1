import type { Socket } from 'node:net';
import { Hl7Error, type Fault } from '../errors';
import { FrameDecoder } from '../framing/decoder';
import type { BlockFault, Frame, Framing } from '../framing/framing';
import { remoteOf } from '../transport/listener';
import { handshakeFault } from '../transport/tls';
import type { LinkSettings } from './settings';

export type Incoming =
  | Extract<Frame, { kind: 'content' | 'bad' }>
  /** The peer fell silent inside a frame. `start` is absent if that frame was refused already. */
  | { kind: 'stalled'; fault: Fault; start?: Buffer }
  /** The peer went on refusing our last frame. */
  | { kind: 'undeliverable'; fault: Fault };

/** Reading stops at this much unprocessed input, which is what holds back a peer that outruns the disk. */
const MOST_QUEUED = 32;
const MOST_QUEUED_BYTES = 2 ** 20;
/** How long a closing connection waits, after the last frame, for the peer to read what is left and hang up. */
const LINGER_MS = 1000;

let bufferedEverywhere = 0;

/** A connection that speaks in frames, with the commits and retransmissions of its framing. */
export class Connection {
  readonly remote: string;
  readonly closed: Promise<void>;
  /** Why the connection broke, where more is known than that it did. */
  cause?: string;
  private readonly decoder: FrameDecoder;
  private readonly queue: Incoming[] = [];
  private queuedBytes = 0;
  private takenBytes = 0;
  private counted = 0;
  private reader?: (incoming: Incoming | undefined) => void;
  private ended = false;
  private readonly endListeners = new Set<() => void>();
  private stallTimer?: NodeJS.Timeout;
  private lingerTimer?: NodeJS.Timeout;
  private stalls = 0;
  private committing: Promise<unknown> = Promise.resolve();
  private onCommit?: (stored: boolean | undefined) => void;
  private lastFrame?: { bytes: Buffer; repeats: number };

  constructor(
    private readonly socket: Socket,
    private readonly framing: Framing,
    private readonly settings: LinkSettings,
    private readonly warn: (fault: Fault) => void,
  ) {
    this.remote = remoteOf(socket);
    this.decoder = new FrameDecoder(framing, settings.maxMessageBytes, {
      frame: (frame) => this.route(frame),
      skipped: (bytes) =>
        warn({ code: 'NOISE', text: `Ignored ${bytes} bytes from ${this.remote} that were in no whole frame` }),
    });
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('end', () => this.endInput());
    socket.on('error', (error: NodeJS.ErrnoException) => (this.cause ??= handshakeFault(error)?.text ?? error.code));
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(this.endInput())));
  }

  /** Whether both directions still work. */
  get open(): boolean {
    return !this.ended && this.socket.writable;
  }

  /** Frames that arrived whole are returned even after the connection broke. Then comes undefined. */
  next(): Promise<Incoming | undefined> {
    const incoming = this.take();
    if (incoming || this.ended) return Promise.resolve(incoming);
    return new Promise((resolve) => (this.reader = resolve));
  }

  /** Resolves once the system has taken the frame and, in MLLP release 2, the peer has committed it. */
  send(content: Buffer): Promise<void> {
    const frame = this.framing.wrap(content);
    if (this.framing.refusal) this.lastFrame = { bytes: frame, repeats: 0 };
    if (!this.framing.commit) return this.write(frame);
    // Only one frame may be uncommitted at a time.
    const sent = this.committing.then(() => this.sendCommitted(frame));
    this.committing = sent.catch(() => undefined);
    return sent;
  }

  /** Does nothing unless the framing has commits. Returns whether it has. */
  commit(stored: boolean): boolean {
    return this.signal(this.framing.commit?.(stored));
  }

  /** Does nothing unless the framing has NAK blocks. Returns whether it has. */
  refuseBlock(reason: BlockFault): boolean {
    return this.signal(this.framing.refusal?.(reason));
  }

  /** Calls back once no more input can come. Returns a function that cancels this. */
  whenEnded(listener: () => void): () => void {
    if (this.ended) listener();
    else this.endListeners.add(listener);
    return () => void this.endListeners.delete(listener);
  }

  /** Calls back once no byte has passed, either way, for that long. Returns a function that cancels this. */
  whenIdle(idleMs: number, listener: () => void): () => void {
    this.socket.setTimeout(idleMs, listener);
    return () => void this.socket.setTimeout(0, listener);
  }

  /** Takes no more input, so that `next` runs dry. What the peer sends from now on goes unanswered, and so is resent. */
  stopReading(): void {
    this.endInput();
    this.socket.resume();
  }

  /** Lets what was written reach the peer. Input is read until the peer hangs up too. */
  close(): void {
    if (this.socket.destroyed || this.socket.writableEnded) return;
    this.socket.end();
    this.lingerTimer = setTimeout(() => this.socket.destroy(), LINGER_MS);
    this.socket.once('close', () => clearTimeout(this.lingerTimer));
  }

  /** Drops the connection, and all input that was not yet taken. */
  destroy(): void {
    this.queue.length = this.queuedBytes = this.takenBytes = 0;
    this.endInput();
    this.socket.destroy();
  }

  private signal(frame: Buffer | undefined): boolean {
    if (frame && this.socket.writable) {
      // A peer that reads nothing cannot be allowed to fill memory with these.
      if (this.socket.writableLength > MOST_QUEUED_BYTES + this.settings.maxMessageBytes) this.socket.destroy();
      else this.socket.write(frame);
    }
    return !!frame;
  }

  lost(): Hl7Error {
    return new Hl7Error(
      'CONNECTION_LOST',
      `The connection to ${this.remote} was lost${this.cause ? ` (${this.cause})` : ''}`,
    );
  }

  private write(frame: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      if (!this.socket.writable) return reject(this.lost());
      // Node reports no error for a write that a destroyed socket cut short.
      this.socket.write(frame, (error) => (error || this.socket.destroyed ? reject(this.lost()) : resolve()));
    });
  }

  private async sendCommitted(frame: Buffer): Promise<void> {
    const { maxFrameRetries, responseTimeout } = this.settings;
    for (let retries = 0; retries <= maxFrameRetries; retries++) {
      let timer: NodeJS.Timeout | undefined;
      const committed = new Promise<boolean | undefined>((resolve) => {
        this.onCommit = resolve;
        if (responseTimeout > 0) timer = setTimeout(() => resolve(undefined), responseTimeout);
        if (!this.signal(frame) || !this.open) resolve(undefined);
      });
      const stored = await committed;
      clearTimeout(timer);
      this.onCommit = undefined;
      if (stored) return;
      if (stored === undefined) {
        throw this.open
          ? new Hl7Error('NO_COMMIT', `No commit came from ${this.remote} within ${responseTimeout} ms`)
          : this.lost();
      }
    }
    throw new Hl7Error('FRAME_REFUSED', `${this.remote} answered ${maxFrameRetries + 1} times with a commit NAK`);
  }

  private receive(chunk: Buffer): void {
    if (this.ended) return;
    this.stalls = 0;
    this.decoder.push(chunk);
    this.account();
    const { maxBufferedBytes } = this.settings;
    if (bufferedEverywhere > maxBufferedBytes && this.decoder.buffered > 0) {
      const text = `All connections together hold more than the limit of ${maxBufferedBytes} buffered bytes`;
      this.decoder.refuse({ code: 'BUFFER_FULL', text });
      this.account();
    }
    if (this.isFull()) this.socket.pause();
    this.watchForStall();
  }

  private isFull(): boolean {
    return this.queue.length >= MOST_QUEUED || this.queuedBytes >= MOST_QUEUED_BYTES;
  }

  private account(): void {
    const held = this.decoder.buffered + this.queuedBytes + this.takenBytes;
    bufferedEverywhere += held - this.counted;
    this.counted = held;
  }

  private route(frame: Frame): void {
    if (frame.kind === 'commit') this.onCommit?.(frame.stored);
    else if (frame.kind === 'repeat') this.repeat(frame.reason);
    else this.enqueue(frame);
  }

  private repeat(reason: string): void {
    const last = this.lastFrame;
    if (!last) return;
    if (last.repeats++ < this.settings.maxFrameRetries) return void this.signal(last.bytes);
    this.lastFrame = undefined;
    const text = `${this.remote} answered ${last.repeats} times with an HLLP NAK block, reason ${reason}`;
    this.enqueue({ kind: 'undeliverable', fault: { code: 'FRAME_REFUSED', text } });
  }

  private enqueue(incoming: Incoming): void {
    this.queue.push(incoming);
    if (incoming.kind === 'content') this.queuedBytes += incoming.bytes.length;
    this.wakeReader();
  }

  private wakeReader(): void {
    const { reader } = this;
    this.reader = undefined;
    reader?.(this.take());
  }

  private take(): Incoming | undefined {
    const incoming = this.queue.shift();
    if (incoming && !this.socket.destroyed) this.lingerTimer?.refresh();
    this.takenBytes = incoming?.kind === 'content' ? incoming.bytes.length : 0;
    this.queuedBytes -= this.takenBytes;
    this.account();
    if (this.socket.isPaused() && !this.isFull()) {
      this.socket.resume();
      this.watchForStall();
    }
    return incoming;
  }

  /** Silence counts only while we are listening. */
  private watchForStall(): void {
    const { frameTimeout } = this.settings;
    if (!this.decoder.midFrame || frameTimeout === 0 || this.socket.isPaused()) {
      clearTimeout(this.stallTimer);
      this.stallTimer = undefined;
    } else if (this.stallTimer) this.stallTimer.refresh();
    else this.stallTimer = setTimeout(() => this.stalled(), frameTimeout);
  }

  private stalled(): void {
    const { frameTimeout, maxFailedReads } = this.settings;
    if (++this.stalls <= maxFailedReads) return void this.stallTimer?.refresh();
    const text = `The frame from ${this.remote} was not ended after ${this.stalls * frameTimeout} ms of silence`;
    this.enqueue({ kind: 'stalled', fault: { code: 'FRAME_TIMEOUT', text }, start: this.decoder.abandon() });
    this.account();
  }

  private endInput(): void {
    this.ended = true;
    clearTimeout(this.stallTimer);
    if (this.decoder.abandon()) {
      this.warn({ code: 'FRAME_CUT', text: `The connection to ${this.remote} ended in the middle of a frame` });
    }
    this.account();
    this.onCommit?.(undefined);
    for (const listener of this.endListeners) listener();
    this.endListeners.clear();
    this.wakeReader();
  }
}
