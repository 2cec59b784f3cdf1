import { faultOf, type Fault } from '../../errors';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import type { Connection } from '../connection';

/** A reply that did not count. */
export interface Ignored {
  /** Completes the sentence "The peer answered with …". */
  what: string;
  bytes: Buffer;
}

/** With `onlyNamed`, the reply has to name the message. */
export type Belongs = (reply: Envelope, onlyNamed: boolean) => boolean;

export type NoReply =
  | { kind: 'silence' | 'stalled' | 'lost'; error: Fault; ignored?: Ignored }
  /** The link is stopping, or the message was taken away. */
  | { kind: 'interrupted'; ignored?: Ignored };

export type ExchangeEvent = NoReply | { kind: 'reply'; reply: Transmission; bytes: Buffer } | { kind: 'written' };

const IGNORED_BYTES = 64 * 1024;

/** One frame sent on one connection, and the replies that belong to it. */
export class Exchange {
  /** Whether the whole frame has left, and was committed where the framing has commits. */
  left = false;
  private readonly unread: ExchangeEvent[] = [];
  private listener?: (event: ExchangeEvent) => void;
  private timer?: NodeJS.Timeout;
  /** Replies that came before the peer's commit, and count only once that does. */
  private early?: ExchangeEvent[];
  private ignored?: Ignored;

  constructor(
    private readonly link: LinkContext,
    readonly connection: Connection,
    private readonly belongs: Belongs,
  ) {}

  send(bytes: Buffer): void {
    if (this.link.framing.commit) this.early = [];
    this.connection.send(bytes).then(
      () => {
        // A large message takes a while to leave, which is not the peer's thinking time.
        this.timer?.refresh();
        this.left = true;
        const early = this.early ?? [];
        this.early = undefined;
        for (const event of [{ kind: 'written' } as const, ...early]) this.emit(event);
      },
      (cause) => {
        const error = faultOf(cause);
        // A reply may be among the last frames of a broken connection, so its reader reports the loss.
        if (error.code === 'CONNECTION_LOST') this.connection.stopReading();
        else this.emit({ kind: error.code === 'NO_COMMIT' ? 'silence' : 'lost', error });
      },
    );
  }

  /** Returns whether the frame was for this exchange. */
  offer(reply: Transmission, bytes: Buffer, onlyNamed = false): boolean {
    const emptyBatch = reply.messages.length === 0;
    return (emptyBatch || reply.messages.some((one) => this.belongs(one, onlyNamed))) && this.take(reply, bytes);
  }

  take(reply: Transmission, bytes: Buffer): true {
    if (this.early) this.early.push({ kind: 'reply', reply, bytes });
    else this.emit({ kind: 'reply', reply, bytes });
    return true;
  }

  /** Notes a reply that did not count, to be told if no other comes. */
  ignore(what: string, bytes: Buffer): void {
    this.ignored = { what, bytes: bytes.subarray(0, IGNORED_BYTES) };
  }

  emit(event: ExchangeEvent): void {
    if (event.kind !== 'reply' && event.kind !== 'written') event.ignored = this.ignored;
    if (this.listener) this.listener(event);
    else this.unread.push(event);
  }

  async written(): Promise<NoReply | undefined> {
    const event = await this.wait((kind) => kind !== 'reply');
    return event.kind === 'written' || event.kind === 'reply' ? undefined : event;
  }

  reply(): Promise<Exclude<ExchangeEvent, { kind: 'written' }>> {
    return this.wait((kind) => kind !== 'written') as Promise<Exclude<ExchangeEvent, { kind: 'written' }>>;
  }

  /** The replies that nobody waited for. */
  unreadReplies(): Transmission[] {
    return this.unread.flatMap((event) => (event.kind === 'reply' ? [event.reply] : []));
  }

  private wait(wanted: (kind: ExchangeEvent['kind']) => boolean): Promise<ExchangeEvent> {
    const index = this.unread.findIndex(({ kind }) => wanted(kind));
    if (index >= 0) return Promise.resolve(this.unread.splice(index, 1)[0] as ExchangeEvent);
    return new Promise((resolve) => {
      const { responseTimeout } = this.link.settings;
      const listener = (event: ExchangeEvent): void => {
        if (!wanted(event.kind)) return void this.unread.push(event);
        clearTimeout(this.timer);
        this.listener = this.timer = undefined;
        resolve(event);
      };
      this.listener = listener;
      if (responseTimeout === 0) return;
      this.timer = setTimeout(() => {
        const [code, what] = this.early ? ['NO_COMMIT', 'commit'] : ['NO_RESPONSE', 'reply'];
        const text = `No ${what} came from ${this.connection.remote} within ${responseTimeout} ms`;
        this.emit({ kind: 'silence', error: { code, text } });
      }, responseTimeout);
    });
  }
}
