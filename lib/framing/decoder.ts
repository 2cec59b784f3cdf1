import type { Fault } from '../errors';
import type { Frame, Framing } from './framing';
import { Pieces } from './pieces';

/** Enough of a refused frame to hold its header. */
const START_KEPT = 4096;

/**
 * How a frame begins: v2, XML, an HLLP block or a commit. A start byte followed by anything else is content,
 * since word processors leave 0x0B in notes, and cutting a message there would garble it.
 */
// eslint-disable-next-line no-control-regex
const BEGINNING = /^(\xef\xbb\xbf)?((MSH|FHS|BHS)[^\w\s]{2}|<\?xml|<(\w+:)?[A-Z]{4}_IN\d|[DN]\d\d\r|[\x06\x15]$)/;

export interface DecoderListener {
  frame(frame: Frame): void;
  /** Bytes outside any frame, or a frame that the peer gave up to start another. */
  skipped(bytes: number): void;
}

/** Bytes in, frames out, however the bytes are cut up. */
export class FrameDecoder {
  private state: 'between' | 'inside' | 'refused' = 'between';
  private readonly held = new Pieces();
  private endsWithEndData = false;

  constructor(
    private readonly framing: Framing,
    private readonly maxBytes: number,
    private readonly listener: DecoderListener,
  ) {}

  get buffered(): number {
    return this.held.length;
  }

  get midFrame(): boolean {
    return this.state !== 'between';
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      at = this.state === 'between' ? this.findStart(chunk, at) : this.readBlock(chunk, at);
    }
  }

  /** Gives up the frame under way, and passes over the rest of it. Says nothing if it was refused before. */
  refuse(fault: Fault): void {
    if (this.state !== 'inside') return;
    const start = this.held.join(START_KEPT);
    this.clear('refused');
    this.listener.frame({ kind: 'bad', fault, reason: 'B', start });
  }

  /** Forgets the frame under way, and returns its beginning unless it was refused before. */
  abandon(): Buffer | undefined {
    const start = this.state === 'inside' ? this.held.join(START_KEPT) : undefined;
    this.clear('between');
    return start;
  }

  private clear(state: 'between' | 'refused'): void {
    this.state = state;
    this.held.clear();
    if (state === 'between') this.endsWithEndData = false;
  }

  private findStart(chunk: Buffer, from: number): number {
    const start = chunk[from] === this.framing.markers.start ? from : chunk.indexOf(this.framing.markers.start, from);
    const end = start < 0 ? chunk.length : start;
    // Many senders put a line end after each frame.
    if (end > from && chunk.subarray(from, end).some((byte) => byte > 0x20)) this.listener.skipped(end - from);
    if (start >= 0) this.state = 'inside';
    return end + 1;
  }

  private readBlock(chunk: Buffer, from: number): number {
    const { endData, endBlock } = this.framing.markers;
    if (this.endsWithEndData && chunk[from] === endBlock) {
      this.finish(this.held.join(Math.max(0, this.held.length - 1)));
      return from + 1;
    }
    let end = chunk.indexOf(endData, from);
    while (end >= 0 && chunk[end + 1] !== endBlock) end = chunk.indexOf(endData, end + 1);
    if (end < 0) {
      this.endsWithEndData = chunk.at(-1) === endData;
      this.hold(chunk.subarray(from), this.endsWithEndData ? 1 : 0);
      return chunk.length;
    }
    const last = chunk.subarray(from, end);
    if (this.held.length === 0 && last.length <= this.maxBytes) this.finish(last);
    else {
      this.hold(last, 0);
      this.finish(this.held.join());
    }
    return end + 2;
  }

  /** `spare` is a last byte that may turn out to be a marker. */
  private hold(piece: Buffer, spare: number): void {
    if (this.state === 'refused') return;
    this.held.add(piece);
    if (this.held.length - spare <= this.maxBytes) return;
    this.refuse({ code: 'MESSAGE_TOO_LARGE', text: `The message is larger than the limit of ${this.maxBytes} bytes` });
  }

  private finish(block: Buffer): void {
    const refused = this.state === 'refused';
    this.clear('between');
    if (!refused) this.listener.frame(this.framing.unwrap(this.afterRestart(block)));
  }

  private afterRestart(block: Buffer): Buffer {
    const { start } = this.framing.markers;
    for (let at = block.lastIndexOf(start); at >= 0; at = at > 0 ? block.lastIndexOf(start, at - 1) : -1) {
      if (!BEGINNING.test(block.toString('latin1', at + 1, at + 40))) continue;
      if (at > 0) this.listener.skipped(at);
      return block.subarray(at + 1);
    }
    return block;
  }
}
