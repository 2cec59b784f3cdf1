import type { Fault } from '../errors';
import { looksLikeHl7 } from '../framing/broken';
import { contentOf, firstMessage } from '../store/content';
import { channelId, inChannel } from '../store/records';
import type { Connection } from './connection';
import type { LinkContext } from './context';

/** A peer with the wrong framing, or a scanner, must not fill the disk. */
const MOST_BYTES_EACH = 2 ** 20;
const MOST_IN_A_PERIOD = { frames: 1000, bytes: 64 * 2 ** 20 };
const PERIOD_MS = 3_600_000;

/** Puts what a link could not take into its inbound error queue, from where a resend goes to the flow, not the peer. */
export class RefusedInput {
  private readonly channel: string;
  private period = { endsAt: 0, frames: 0, bytes: 0 };

  constructor(private readonly link: LinkContext) {
    this.channel = channelId('in', link.setup.id);
  }

  /** Resolves to the id, or to nothing if the store cannot write. */
  keep(bytes: Buffer, { remote }: Connection, failure: Fault, reply?: Buffer): Promise<number | undefined> {
    const { store, settings, dialect, setup } = this.link;
    let envelope;
    try {
      envelope = firstMessage(dialect, bytes);
    } catch {
      // It is kept all the same, only with nothing to search it by.
    }
    const content = contentOf(bytes, settings.protocol, envelope);
    const message = { ...inChannel(content, this.channel, content.sender), remote, reply };
    store.runDeferred('register', { channel: this.channel, name: setup.name });
    return store.run('refuse', { message, failure, state: 'error' }).catch(() => undefined);
  }

  /** The same for what is no whole frame, within the bounds. */
  async keepBroken(bytes: Buffer, connection: Connection, fault: Fault, reply?: Buffer): Promise<number | undefined> {
    if (bytes.length === 0 || (fault.code === 'NOISE' && !looksLikeHl7(bytes))) return undefined;
    const now = performance.now();
    if (now >= this.period.endsAt) this.period = { endsAt: now + PERIOD_MS, frames: 0, bytes: 0 };
    const { period } = this;
    if (period.frames >= MOST_IN_A_PERIOD.frames || period.bytes >= MOST_IN_A_PERIOD.bytes) {
      const text = `The error queue has had its fill of broken frames for this hour. Not kept: ${fault.text}`;
      return void this.link.warn({ code: 'BROKEN_FRAME_NOT_KEPT', text });
    }
    const kept = bytes.subarray(0, MOST_BYTES_EACH);
    period.frames++;
    period.bytes += kept.length;
    if (kept.length === bytes.length) return this.keep(kept, connection, fault, reply);
    const text = `${fault.text}. Only the first ${kept.length} of ${bytes.length} bytes are kept`;
    return this.keep(Buffer.from(kept), connection, { code: 'FRAME_CUT', text }, reply);
  }
}
