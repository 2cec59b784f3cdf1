import { faultOf, type Fault } from '../../errors';
import type { LinkContext } from '../context';
import type { Envelope, Transmission } from '../../protocol/dialect';
import type { Wire } from '../wire';

export type Trouble =
  | { kind: 'silence' | 'stalled' | 'lost'; error: Fault }
  /** The link is stopping, or the message was taken away. */
  | { kind: 'interrupted' };

export type Heard = Trouble | { kind: 'reply'; reply: Transmission; bytes: Buffer } | { kind: 'written' };

/** One frame sent on one connection, and the replies that belong to it. */
export class Exchange {
  /** Whether the whole frame has left, and was committed where the framing has commits. */
  left = false;
  private readonly heard: Heard[] = [];
  private listener?: (heard: Heard) => void;
  private timer?: NodeJS.Timeout;
  /** Replies that came before the peer's commit, and count only once that does. */
  private early?: Heard[];

  constructor(
    private readonly link: LinkContext,
    readonly wire: Wire,
    private readonly belongs: (reply: Envelope) => boolean,
  ) {}

  send(bytes: Buffer): void {
    if (this.link.framing.commit) this.early = [];
    this.wire.send(bytes).then(
      () => {
        // A large message takes a while to leave, which is not the peer's thinking time.
        this.timer?.refresh();
        this.left = true;
        const early = this.early ?? [];
        this.early = undefined;
        for (const heard of [{ kind: 'written' } as const, ...early]) this.tell(heard);
      },
      (cause) => {
        const error = faultOf(cause);
        // A reply may be among the last frames of a broken connection, so its reader reports the loss.
        if (error.code === 'CONNECTION_LOST') this.wire.stopReading();
        else this.tell({ kind: error.code === 'NO_COMMIT' ? 'silence' : 'lost', error });
      },
    );
  }

  /** Returns whether the frame was for this exchange. */
  offer(reply: Transmission, bytes: Buffer): boolean {
    const emptyBatch = reply.messages.length === 0;
    if (!emptyBatch && !reply.messages.some(this.belongs)) return false;
    if (this.early) this.early.push({ kind: 'reply', reply, bytes });
    else this.tell({ kind: 'reply', reply, bytes });
    return true;
  }

  tell(heard: Heard): void {
    if (this.listener) this.listener(heard);
    else this.heard.push(heard);
  }

  async written(): Promise<Trouble | undefined> {
    const heard = await this.wait((kind) => kind !== 'reply');
    return heard.kind === 'written' || heard.kind === 'reply' ? undefined : heard;
  }

  reply(): Promise<Exclude<Heard, { kind: 'written' }>> {
    return this.wait((kind) => kind !== 'written') as Promise<Exclude<Heard, { kind: 'written' }>>;
  }

  /** The replies that nobody waited for. */
  leftovers(): Transmission[] {
    return this.heard.flatMap((heard) => (heard.kind === 'reply' ? [heard.reply] : []));
  }

  private wait(wanted: (kind: Heard['kind']) => boolean): Promise<Heard> {
    const index = this.heard.findIndex(({ kind }) => wanted(kind));
    if (index >= 0) return Promise.resolve(this.heard.splice(index, 1)[0] as Heard);
    return new Promise((resolve) => {
      const { responseTimeout } = this.link.settings;
      const listener = (heard: Heard): void => {
        if (!wanted(heard.kind)) return void this.heard.push(heard);
        clearTimeout(this.timer);
        this.listener = this.timer = undefined;
        resolve(heard);
      };
      this.listener = listener;
      if (responseTimeout === 0) return;
      this.timer = setTimeout(() => {
        const [code, what] = this.early ? ['NO_COMMIT', 'commit'] : ['NO_RESPONSE', 'reply'];
        const text = `No ${what} came from ${this.wire.remote} within ${responseTimeout} ms`;
        this.tell({ kind: 'silence', error: { code, text } });
      }, responseTimeout);
    });
  }
}
