import type { Socket } from 'node:net';
import { Hl7Error } from '../errors';
import type { BlockFault, Framing } from '../framing/framing';
import { remoteOf } from '../transport/listener';
import { handshakeFault } from '../transport/tls';
import { FrameReader, MOST_QUEUED_BYTES, type Incoming } from './frame-reader';
import type { LinkSettings } from './settings';

/** How long a closing connection waits, after the last frame, for the peer to read what is left and hang up. */
const LINGER_MS = 1000;

/** A connection that speaks in frames, with the commits and retransmissions of its framing. */
export class Connection {
  readonly remote: string;
  readonly closed: Promise<void>;
  /** Why the connection broke, where more is known than that it did. */
  cause?: string;
  private readonly framing: Framing;
  private readonly input: FrameReader;
  private readonly endListeners = new Set<() => void>();
  private lingerTimer?: NodeJS.Timeout;
  private committing: Promise<unknown> = Promise.resolve();
  private onCommit?: (stored: boolean | undefined) => void;
  private lastFrame?: { bytes: Buffer; repeats: number };

  constructor(
    private readonly socket: Socket,
    framing: Framing,
    private readonly settings: LinkSettings,
  ) {
    this.remote = remoteOf(socket);
    this.framing = framing.forConnection?.() ?? framing;
    this.input = new FrameReader(socket, this.framing, settings, this.remote, (frame) =>
      frame.kind === 'commit' ? this.onCommit?.(frame.stored) : this.repeat(frame.reason),
    );
    socket.on('end', () => this.endInput('closed'));
    socket.on('error', (error: NodeJS.ErrnoException) => (this.cause ??= handshakeFault(error)?.text ?? error.code));
    this.closed = new Promise((resolve) => socket.once('close', () => resolve(this.endInput('broken'))));
  }

  /** Whether both directions still work. */
  get open(): boolean {
    return !this.input.ended && this.socket.writable;
  }

  /** Frames that arrived whole are returned even after the connection broke. Then comes undefined. */
  next(): Promise<Incoming | undefined> {
    if (!this.socket.destroyed) this.lingerTimer?.refresh();
    return this.input.next();
  }

  /** Shows each frame to `divert` as it arrives. `next` then returns only those for which that returned false. */
  setDivert(divert: ((incoming: Incoming) => boolean) | undefined): void {
    this.input.divert = divert;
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
    if (this.input.ended) listener();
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
    this.endInput('stopped');
    this.socket.resume();
  }

  /** Lets what was written reach the peer. Input is read until the peer hangs up too. */
  close(): void {
    if (this.socket.destroyed || this.socket.writableEnded) return;
    this.socket.end();
    this.lingerTimer = setTimeout(() => this.socket.destroy(), LINGER_MS);
    this.socket.once('close', () => clearTimeout(this.lingerTimer));
  }

  /** Drops the connection, and the input that was not yet taken, unless that is for the other direction. */
  destroy(): void {
    if (!this.input.divert) this.input.clear();
    this.endInput('stopped');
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

  private repeat(reason: string): void {
    const last = this.lastFrame;
    if (!last) return;
    if (last.repeats++ < this.settings.maxFrameRetries) return void this.signal(last.bytes);
    this.lastFrame = undefined;
    const text = `${this.remote} answered ${last.repeats} times with an HLLP NAK block, reason ${reason}`;
    this.input.enqueue({ kind: 'undeliverable', fault: { code: 'FRAME_REFUSED', text } });
  }

  private endInput(how: Parameters<FrameReader['end']>[0]): void {
    this.input.end(how);
    this.onCommit?.(undefined);
    for (const listener of this.endListeners) listener();
    this.endListeners.clear();
  }
}
