import type { LinkContext } from '../context';
import type { Envelope } from '../../protocol/dialect';
import { afterStart, HIGHEST_NUMBER } from '../../protocol/sequence';
import type { Connection } from '../connection';
import { nextReply } from './attempt';
import type { NoReply } from './exchange';
import type { OutboundConnection } from './outbound-connection';
import { answers } from './reply-match';

export type Agreement =
  | NoReply
  | { kind: 'agreed' }
  /** The message being sent reached the receiver on an earlier connection. */
  | { kind: 'arrived' }
  | { kind: 'frozen'; reason: string };

/** The sender's side of the sequence number protocol. */
export class Numbering {
  number = 0;
  /** The message that `number` went out with, until the receiver says what became of it. */
  sentWith?: number;
  private stale = true;
  private agreedOn?: Connection;

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
    private readonly outbound: OutboundConnection,
  ) {}

  /** The stored number was set from outside. */
  invalidate(): void {
    this.stale = true;
  }

  /** Makes sure that both ends agree on this connection, before message `id` is sent. */
  async agree(connection: Connection, id: number, like: Envelope): Promise<Agreement> {
    const { link, channel } = this;
    if (this.stale) {
      this.stale = false;
      this.agreedOn = undefined;
      ({ sequence: this.number, sequenceSentWith: this.sentWith } = await link.store.runWithRetry('readChannel', {
        channel,
      }));
    }
    while (this.agreedOn !== connection) {
      const control = link.dialect.control(this.number === -1 ? -1 : 0, like);
      const event = await this.outbound.runExchange(connection, answers([control.header.controlId]), (exchange) => {
        exchange.send(control.bytes);
        return nextReply(exchange);
      });
      if ('kind' in event) return event;
      const { outcome, code, sequence } = event.verdict;
      if (outcome !== 'success') {
        return {
          kind: 'lost',
          error: { code: 'SEQUENCE_REFUSED', text: `The receiver answered the start of numbering with ${code}` },
        };
      }
      const check = afterStart(this.number, this.sentWith !== undefined, sequence);
      if (check.kind === 'freeze') return { kind: 'frozen', reason: this.disagreement(sequence) };
      this.agreedOn = connection;
      // A copy that was sent on the last connection may still arrive, so `sentWith` stands.
      if (check.kind === 'use') await this.save(check.number, this.sentWith);
      else if (this.sentWith === id) return { kind: 'arrived' };
      // The message that used the number has since been skipped.
      else await this.advance();
    }
    return { kind: 'agreed' };
  }

  /** On disk before the message leaves, so that a restart can tell a lost ACK from a lost message. */
  markSent(id: number): Promise<boolean> {
    return this.save(this.number, id);
  }

  /** The receiver turned the number down, and it stays free. */
  keep(): Promise<boolean> {
    return this.save(this.number, undefined);
  }

  advance(): Promise<boolean> {
    if (this.number < HIGHEST_NUMBER) return this.save(this.number + 1, undefined);
    this.agreedOn = undefined;
    return this.save(-1, undefined);
  }

  disagreement(replied: number | undefined): string {
    const theirs = replied === undefined ? 'gave no sequence number' : `answered with ${replied}`;
    return `The sequence numbers do not agree: this link is at ${this.number}, and the receiver ${theirs}`;
  }

  private save(sequence: number, sentWith: number | undefined): Promise<boolean> {
    const from = this.number;
    [this.number, this.sentWith] = [sequence, sentWith];
    return this.link.store.runWithRetry('saveNumbering', { channel: this.channel, from, sequence, sentWith });
  }
}
