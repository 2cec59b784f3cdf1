import type { Fault } from '../errors';
import { START_KEPT, tooLarge, type Decoder, type DecoderListener, type Framing, type Markers } from './framing';
import { Pieces } from './pieces';

/**
 * How a frame begins: v2, XML, an HLLP block or a commit. A start byte followed by anything else is content,
 * since word processors leave 0x0B in notes, and cutting a message there would garble it.
 */
// eslint-disable-next-line no-control-regex
const BEGINNING = /^(\xef\xbb\xbf)?((MSH|FHS|BHS)[^\w\s]{2}|<\?xml|<(\w+:)?[A-Z]{4}_IN\d|[DN]\d\d\r|[\x06\x15]$)/;

/** Many senders put a line end after each frame. */
const PADDING = [0x00, 0x09, 0x0a, 0x0d, 0x20];

/** Reads frames that lie between markers. */
export class FrameDecoder implements Decoder {
  private state: 'between' | 'inside' | 'refused' = 'between';
  /** The frame under way or, between frames, bytes that are in none. */
  private readonly held = new Pieces();
  private endsWithEndData = false;
  private readonly markers: Markers;

  constructor(
    private readonly framing: Framing,
    private readonly maxBytes: number,
    private readonly listener: DecoderListener,
  ) {
    this.markers = framing.markers as Markers;
  }

  get buffered(): number {
    return this.held.length;
  }

  get awaits(): Decoder['awaits'] {
    if (this.state !== 'between') return 'trailer';
    return this.held.length > 0 ? 'pause' : undefined;
  }

  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length;) {
      at = this.state === 'between' ? this.findStart(chunk, at) : this.readBlock(chunk, at);
    }
  }

  flush(): void {
    if (this.awaits !== 'pause') return;
    const bytes = this.held.join();
    this.held.clear();
    this.listener.skipped(bytes, 'unframed');
  }

  refuse(fault: Fault): void {
    if (this.state !== 'inside') return this.flush();
    const start = this.held.join(START_KEPT);
    this.clear('refused');
    this.listener.frame({ kind: 'bad', fault, reason: 'B', start });
  }

  abandon(): Buffer | undefined {
    const bytes = this.state === 'inside' ? this.held.join() : undefined;
    this.clear('between');
    return bytes;
  }

  private clear(state: 'between' | 'refused'): void {
    this.state = state;
    this.held.clear();
    if (state === 'between') this.endsWithEndData = false;
  }

  private findStart(chunk: Buffer, from: number): number {
    const start = chunk[from] === this.markers.start ? from : chunk.indexOf(this.markers.start, from);
    const end = start < 0 ? chunk.length : start;
    if (end > from) {
      const unframed = chunk.subarray(from, end);
      if (this.held.length > 0 || unframed.some((byte) => !PADDING.includes(byte))) this.held.add(unframed);
    }
    if (start >= 0 || this.held.length > this.maxBytes) this.flush();
    if (start >= 0) this.state = 'inside';
    return end + 1;
  }

  private readBlock(chunk: Buffer, from: number): number {
    const { endData, endBlock } = this.markers;
    if (this.endsWithEndData && chunk[from] === endBlock) {
      this.finish(this.held.join(Math.max(0, this.held.length - 1)));
      return from + 1;
    }
    let end = chunk.indexOf(endData, from);
    while (end >= 0 && endBlock !== 0 && chunk[end + 1] !== endBlock) end = chunk.indexOf(endData, end + 1);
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
    return end + (endBlock === 0 ? 1 : 2);
  }

  /** `spare` is a last byte that may turn out to be a marker. */
  private hold(piece: Buffer, spare: number): void {
    if (this.state === 'refused') return;
    this.held.add(piece);
    if (this.held.length - spare > this.maxBytes) this.refuse(tooLarge(this.maxBytes));
  }

  private finish(block: Buffer): void {
    const refused = this.state === 'refused';
    this.clear('between');
    if (!refused) this.listener.frame(this.framing.unwrap(this.afterRestart(block)));
  }

  private afterRestart(block: Buffer): Buffer {
    const { start } = this.markers;
    for (let at = block.lastIndexOf(start); at >= 0; at = at > 0 ? block.lastIndexOf(start, at - 1) : -1) {
      if (!BEGINNING.test(block.toString('latin1', at + 1, at + 40))) continue;
      if (at > 0) this.listener.skipped(block.subarray(0, at), 'restarted');
      return block.subarray(at + 1);
    }
    return block;
  }
}
