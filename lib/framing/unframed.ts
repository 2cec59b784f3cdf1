// Messages that travel with no frame.
import type { Fault } from '../errors';
import { START_KEPT, tooLarge, type Decoder, type DecoderListener, type Framing } from './framing';
import { Pieces } from './pieces';

export const noFraming: Framing = {
  capacity: Infinity,
  wrap: (content) => content,
  unwrap: (bytes) => ({ kind: 'content', bytes }),
};

/** A header at the start of a line, or with the usual delimiters anywhere: some senders end no last segment. */
const HEADER = /(?<=[\r\n])(?:MSH|FHS|BHS)[^\w\s]{2}|(?:MSH|FHS|BHS)\|\^~\\&/g;
const LONGEST_HEADER = 8;
/** A batch or XML holds headers that begin nothing new. */
const HOLDS_HEADERS = /^\W*?(FHS|BHS|<)/;

/** A message ends at the next header, at a pause or at the close. */
export class UnframedDecoder implements Decoder {
  private readonly held = new Pieces();
  /** The last bytes, in which a header may have begun. */
  private tail = '';
  private refused = false;

  constructor(
    private readonly maxBytes: number,
    private readonly listener: DecoderListener,
  ) {}

  get buffered(): number {
    return this.held.length;
  }

  get awaits(): Decoder['awaits'] {
    return this.refused || this.held.length > 0 ? 'pause' : undefined;
  }

  push(chunk: Buffer): void {
    const text = this.tail + chunk.toString('latin1');
    this.tail = text.slice(-LONGEST_HEADER);
    this.held.add(chunk);
    for (const { index } of text.matchAll(HEADER)) this.endBefore(text.length - index);
    if (this.held.length > this.maxBytes) this.refuse(tooLarge(this.maxBytes));
    if (this.refused) this.keepLast(LONGEST_HEADER);
  }

  flush(): void {
    const bytes = this.abandon();
    if (bytes?.some((byte) => byte !== 0x0d && byte !== 0x0a)) this.listener.frame({ kind: 'content', bytes });
  }

  refuse(fault: Fault): void {
    if (!this.refused) this.listener.frame({ kind: 'bad', fault, reason: 'B', start: this.held.join(START_KEPT) });
    this.refused = true;
  }

  abandon(): Buffer | undefined {
    const bytes = this.refused || this.held.length === 0 ? undefined : this.held.join();
    this.held.clear();
    this.tail = '';
    this.refused = false;
    return bytes;
  }

  /** Ends a message where the last `count` bytes begin. */
  private endBefore(count: number): void {
    const length = this.held.length - count;
    if (length < 0) return;
    const start = this.held.join(Math.min(length, START_KEPT)).toString('latin1');
    // What has no letter, such as a byte-order mark, belongs to the message after it.
    if (!this.refused && (HOLDS_HEADERS.test(start) || !/\w/.test(start))) return;
    if (length > this.maxBytes) this.refuse(tooLarge(this.maxBytes));
    if (!this.refused) this.listener.frame({ kind: 'content', bytes: this.held.join(length) });
    this.refused = false;
    this.keepLast(count);
  }

  private keepLast(count: number): void {
    const last = this.held.join().subarray(-count);
    this.held.clear();
    this.held.add(last);
  }
}
