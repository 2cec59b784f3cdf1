import type { Socket } from 'node:net';
import type { Fault } from '../errors';
import { unended, unframed, type Broken } from '../framing/broken';
import { FrameDecoder } from '../framing/decoder';
import type { Decoder, DecoderListener, Frame, Framing, Markers } from '../framing/framing';
import { UnframedDecoder } from '../framing/unframed';
import type { LinkSettings } from './settings';

export type Incoming =
  | Extract<Frame, { kind: 'content' | 'bad' }>
  /** Bytes in no frame, or a frame that the connection's end or the next frame cut off. */
  | ({ kind: 'broken'; start: Buffer } & Broken)
  /** The peer fell silent inside a frame. `start` is absent if that frame was refused already. */
  | { kind: 'stalled'; fault: Fault; start?: Buffer }
  /** The peer went on refusing our last frame. */
  | { kind: 'undeliverable'; fault: Fault };

/** What came, as far as it was kept. */
export function bytesOf(incoming: Incoming): Buffer | undefined {
  return incoming.kind === 'content' ? incoming.bytes : 'start' in incoming ? incoming.start : undefined;
}

/** Reading stops at this much unprocessed input, which is what holds back a peer that outruns the disk. */
const MOST_QUEUED = 32;
export const MOST_QUEUED_BYTES = 2 ** 20;
/** The pause that ends bytes outside any frame, on a link that has frames. */
const UNFRAMED_PAUSE_MS = 200;

let bufferedEverywhere = 0;

/** The input of a connection: bytes become frames, which wait in a bounded queue. */
export class FrameReader {
  ended = false;
  /** Gets each frame as it arrives, and returns true to keep it out of the queue. */
  divert?: (incoming: Incoming) => boolean;
  private readonly decoder: Decoder;
  private readonly queue: Incoming[] = [];
  private queuedBytes = 0;
  private takenBytes = 0;
  private counted = 0;
  private waiting?: (incoming: Incoming | undefined) => void;
  private silence?: { awaits: Decoder['awaits']; timer: NodeJS.Timeout };
  private stalls = 0;
  private reads = 0;

  constructor(
    private readonly socket: Socket,
    private readonly framing: Framing,
    private readonly settings: LinkSettings,
    private readonly remote: string,
    onSignal: (frame: Extract<Frame, { kind: 'commit' | 'repeat' }>) => void,
  ) {
    const listener: DecoderListener = {
      frame: (frame) => (frame.kind === 'commit' || frame.kind === 'repeat' ? onSignal(frame) : this.enqueue(frame)),
      skipped: (bytes, why) => this.skipped(bytes, why),
    };
    this.decoder = framing.markers
      ? new FrameDecoder(framing, settings.maxMessageBytes, listener)
      : new UnframedDecoder(settings.maxMessageBytes, listener);
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
  }

  next(): Promise<Incoming | undefined> {
    const incoming = this.take();
    if (incoming || this.ended) return Promise.resolve(incoming);
    return new Promise((resolve) => (this.waiting = resolve));
  }

  enqueue(incoming: Incoming): void {
    if (this.divert?.(incoming)) return;
    this.queue.push(incoming);
    this.queuedBytes += bytesOf(incoming)?.length ?? 0;
    this.wake();
  }

  /** `closed` and `broken` are the peer's doing. What we stop reading ourselves, the peer sends again. */
  end(how: 'closed' | 'broken' | 'stopped'): void {
    if (!this.ended) {
      // With no frames, only an orderly close shows that the last message is whole.
      if (how === 'closed' || (how === 'broken' && this.framing.markers)) this.decoder.flush();
      const bytes = this.decoder.abandon();
      if (bytes && how !== 'stopped') {
        const fault = { code: 'FRAME_CUT', text: `The connection to ${this.remote} ended in the middle of a frame` };
        this.enqueue({ kind: 'broken', start: bytes, ...unended(bytes, this.framing.markers, fault) });
      }
    }
    this.ended = true;
    clearTimeout(this.silence?.timer);
    this.account();
    this.wake();
  }

  /** Forgets the frames that were not yet taken. */
  clear(): void {
    this.queue.length = this.queuedBytes = this.takenBytes = 0;
  }

  private receive(chunk: Buffer): void {
    if (this.ended) return;
    this.stalls = 0;
    this.reads++;
    this.decoder.push(chunk);
    this.account();
    const { maxBufferedBytes } = this.settings;
    if (bufferedEverywhere > maxBufferedBytes && this.decoder.buffered > 0) {
      const text = `All connections together hold more than the limit of ${maxBufferedBytes} buffered bytes`;
      this.decoder.refuse({ code: 'BUFFER_FULL', text });
      this.account();
    }
    if (this.isFull()) this.socket.pause();
    this.watchForSilence();
  }

  private skipped(bytes: Buffer, why: 'unframed' | 'restarted'): void {
    const markers = this.framing.markers as Markers;
    if (why === 'unframed')
      return this.enqueue({ kind: 'broken', start: bytes, ...unframed(bytes, markers, this.remote) });
    const text = `${this.remote} began a new frame before it had ended the last`;
    const { fault } = unended(bytes, markers, { code: 'FRAME_CUT', text });
    // The peer has gone on, and would take an answer for that of its next message.
    this.enqueue({ kind: 'broken', start: bytes, fault, complete: false });
  }

  private isFull(): boolean {
    return this.queue.length >= MOST_QUEUED || this.queuedBytes >= MOST_QUEUED_BYTES;
  }

  private account(): void {
    const held = this.decoder.buffered + this.queuedBytes + this.takenBytes;
    bufferedEverywhere += held - this.counted;
    this.counted = held;
  }

  private wake(): void {
    const { waiting } = this;
    this.waiting = undefined;
    waiting?.(this.take());
  }

  private take(): Incoming | undefined {
    const incoming = this.queue.shift();
    this.takenBytes = (incoming && bytesOf(incoming)?.length) ?? 0;
    this.queuedBytes -= this.takenBytes;
    this.account();
    if (this.socket.isPaused() && !this.isFull()) {
      this.socket.resume();
      this.watchForSilence();
    }
    return incoming;
  }

  /** Silence counts only while we are listening. */
  private watchForSilence(): void {
    const awaits = this.socket.isPaused() ? undefined : this.decoder.awaits;
    if (awaits && awaits === this.silence?.awaits) return void this.silence.timer.refresh();
    clearTimeout(this.silence?.timer);
    this.silence = undefined;
    if (!awaits) return;
    const { frameTimeout, messagePause } = this.settings;
    if (awaits === 'pause') {
      const timer = setTimeout(() => this.paused(), this.framing.markers ? UNFRAMED_PAUSE_MS : messagePause);
      this.silence = { awaits, timer };
    } else if (frameTimeout > 0) this.silence = { awaits, timer: setTimeout(() => this.stalled(), frameTimeout) };
  }

  /** Timers run before reads. After this process was busy, the rest of a message may be waiting to be read. */
  private paused(): void {
    const { reads } = this;
    setImmediate(() => {
      if (this.reads !== reads || this.ended) return;
      this.decoder.flush();
      this.account();
    });
  }

  private stalled(): void {
    const { frameTimeout, maxFailedReads } = this.settings;
    if (++this.stalls <= maxFailedReads) return void this.silence?.timer.refresh();
    const text = `The frame from ${this.remote} was not ended after ${this.stalls * frameTimeout} ms of silence`;
    const fault = { code: 'FRAME_TIMEOUT', text };
    const start = this.decoder.abandon();
    this.enqueue({ kind: 'stalled', fault: start ? unended(start, this.framing.markers, fault).fault : fault, start });
    this.account();
  }
}
