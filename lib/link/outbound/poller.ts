import { faultOf } from '../../errors';
import { recordApplicationAck } from '../application-ack';
import { contentOf, firstMessage } from '../../store/content';
import type { Envelope, Polling } from '../../protocol/dialect';
import type { Connection } from '../connection';
import type { SenderContext } from './sender-context';

/** So that a long run of responses does not hold up sending. */
const MOST_PER_TURN = 50;

/** Fetches the application responses that a v3 peer in queued mode holds for us. */
export class Poller {
  /** A message of ours, which says who is asking. */
  like?: Envelope;
  private lookedBack = false;

  constructor(
    private readonly context: SenderContext,
    private readonly polling: Polling,
  ) {}

  /** Resolves to whether more is waiting. */
  async poll(signal: AbortSignal): Promise<boolean> {
    const { link, outbound } = this.context;
    await this.recall();
    if (!this.like && !link.settings.localDevice) return false;
    // While the peer is away, a message that is queued meanwhile should not wait behind the poll.
    const connection = await outbound.connect(
      AbortSignal.any([signal, AbortSignal.timeout(link.settings.connectTimeout)]),
    );
    if (!connection) return false;
    try {
      return await this.fetchAll(connection, signal);
    } catch (error) {
      link.warn(faultOf(error));
      connection.destroy();
      return false;
    } finally {
      if (link.settings.connectionPerMessage) connection.close();
    }
  }

  private async recall(): Promise<void> {
    if (this.like || this.lookedBack) return;
    const { link, channel } = this.context;
    const body = await link.store.query('lastBody', { channel });
    this.lookedBack = true;
    if (body) this.like ??= firstMessage(link.dialect, body);
  }

  private async fetchAll(connection: Connection, signal: AbortSignal): Promise<boolean> {
    let request = this.polling.request(this.like);
    for (let fetched = 1; this.context.link.store.leases.trusted; fetched++) {
      const response = await this.ask(connection, request);
      if (!response) return false;
      await this.keep(response);
      const more = response.verdict()?.waiting !== 0;
      const goOn = more && fetched < MOST_PER_TURN && !signal.aborted;
      request = this.polling.confirm(response, goOn);
      if (goOn) continue;
      await connection.send(request.bytes);
      return more;
    }
    return false;
  }

  private async ask(connection: Connection, request: Envelope): Promise<Envelope | undefined> {
    const { link, outbound } = this.context;
    const belongs = (reply: Envelope) =>
      reply.header.kind !== 'ack' || reply.verdict()?.target === request.header.controlId;
    const event = await outbound.runExchange(connection, belongs, (exchange) => {
      exchange.send(request.bytes);
      return exchange.reply();
    });
    if (event.kind !== 'reply') {
      if (event.kind !== 'interrupted') link.alerts.raise('LINK_LOST', event.error.text);
      connection.destroy();
      return undefined;
    }
    link.alerts.clear('LINK_LOST');
    const [reply] = event.reply.messages;
    const verdict = reply?.verdict();
    const refused = reply?.header.kind === 'ack' || verdict?.target === request.header.controlId;
    if (refused && verdict && verdict.outcome !== 'success') {
      link.warn({ code: 'POLL_REFUSED', text: `The peer answered a poll with ${verdict.code}` });
      return undefined;
    }
    return reply?.header.kind === 'data' ? reply : undefined;
  }

  /** On disk before it is confirmed, since the peer then forgets it. */
  private async keep(response: Envelope): Promise<void> {
    const { link, channel } = this.context;
    const verdict = response.verdict();
    const match = verdict && (await recordApplicationAck(link, response, verdict, channel));
    if (match === 'matched' || match === 'repeated') return;
    const failure = { code: 'UNEXPECTED_ACK', text: 'A polled response names no message that is waiting for one' };
    const message = { ...contentOf(response.bytes, 'v3', response), channel, lane: '' };
    await link.store.run('refuse', { message, failure, state: 'error' });
    link.count('failed');
    link.warn(failure);
  }
}
