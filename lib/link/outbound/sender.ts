import { faultOf } from '../../errors';
import { Backlog } from '../../store/backlog';
import type { Handover } from '../../store/leases';
import type { LinkCommand, StoredMessage } from '../../store/records';
import type { ChannelEvent } from '../../store/store';
import { pause } from '../../transport/backoff';
import { withinGrace } from '../connect';
import type { LinkContext } from '../context';
import { hasTwoPhases } from '../plan';
import type { SharedConnections } from '../shared-connections';
import { Send } from './send';
import type { Result, SenderContext } from './sender-context';
import { OutboundConnection } from './outbound-connection';
import { Numbering } from './numbering';
import { Poller } from './poller';

/** How soon after a message its response is first asked for. */
const FIRST_POLL_MS = 100;
const AWAITING_CHECK_MS = 100;

/** Works an outbound queue, one message at a time, for as long as this instance owns it. */
class OwnedQueue implements SenderContext {
  readonly outbound: OutboundConnection;
  readonly numbering: Numbering;
  private readonly backlog: Backlog;
  private readonly poller?: Poller;
  private readonly stopping = new AbortController();
  private readonly unwatch: () => void;
  /** Sending and polling take turns on the connection. */
  private lastTask: Promise<void> = Promise.resolve();
  private sending?: Send;
  private pollTimer?: NodeJS.Timeout;
  private pollSoon = false;
  private expiryTimer?: NodeJS.Timeout;

  constructor(
    readonly link: LinkContext,
    readonly channel: string,
    private readonly onResult: (result: Result) => void,
    shared?: SharedConnections,
  ) {
    const { store, settings, dialect } = link;
    this.outbound = new OutboundConnection(link, channel, shared);
    this.numbering = new Numbering(link, channel, this.outbound);
    this.backlog = new Backlog(store, channel, {
      perLane: 1,
      singleLane: true,
      deliver: (message) => this.serially(() => this.send(message)),
    });
    this.unwatch = store.watch(channel, (event) => this.onEvent(event));
    if (settings.ackMode === 'queued' && dialect.polling) this.poller = new Poller(this, dialect.polling);
    this.schedulePoll(FIRST_POLL_MS);
    void this.expire();
  }

  report(result: Result): void {
    this.link.count(result.failure ? 'failed' : 'accepted');
    if (!result.failure) this.link.countOutcome(result.outcome ?? 'delivered');
    this.onResult(result);
  }

  /** Application ACKs are waited for too, since they may come only on this connection. */
  async drain(signal: AbortSignal): Promise<void> {
    await this.backlog.drain(signal);
    const isAwaiting = async () =>
      (await this.link.store.run('expireAwaiting', { channel: this.channel })) !== undefined;
    while (!signal.aborted && (await isAwaiting())) await pause(AWAITING_CHECK_MS, signal);
  }

  /** With grace, the message on the wire gets a few seconds for its reply, so that it need not be sent twice. */
  async stop(grace: boolean): Promise<void> {
    this.stopping.abort();
    this.backlog.stop();
    clearTimeout(this.pollTimer);
    clearTimeout(this.expiryTimer);
    this.sending?.end();
    if (grace) await withinGrace(this.lastTask);
    this.unwatch();
    this.outbound.interrupt();
    await this.outbound.close();
  }

  private serially(work: () => Promise<void>): void {
    this.lastTask = this.lastTask
      .then(() => (this.stopping.signal.aborted ? undefined : work()))
      .catch((error) => {
        // The queue must not stall in silence. A store that was closed under us is no fault.
        if (!this.stopping.signal.aborted) this.link.halt('exited', `The link failed: ${faultOf(error).text}`);
      });
  }

  private async send(message: StoredMessage): Promise<void> {
    const sending = (this.sending = new Send(message, this));
    this.outbound.busy = true;
    // A poll may have kept the message waiting for longer than it was wanted.
    const settled = (!this.poller || (await this.isWaiting(message))) && (await sending.run());
    this.outbound.busy = false;
    this.sending = undefined;
    if (settled) this.backlog.release(message);
    else this.backlog.putBack(message);
    const { ackMode, applicationAckTimeout } = this.link.settings;
    if (!this.expiryTimer && hasTwoPhases(ackMode)) this.scheduleExpiry(applicationAckTimeout);
    if (!this.poller) return;
    if (message.expects !== 'nothing') this.poller.like = sending.envelope ?? this.poller.like;
    if (!this.pollSoon) this.schedulePoll(FIRST_POLL_MS);
    this.pollSoon = true;
  }

  private async isWaiting({ id }: StoredMessage): Promise<boolean> {
    const [waiting] = await this.link.store.runWithRetry('load', { channel: this.channel, ids: [id], maxBytes: 0 });
    return !!waiting;
  }

  private onEvent(event: ChannelEvent): void {
    const { sending } = this;
    if (event.type === 'configured') this.numbering.invalidate();
    else if (event.type === 'command') this.runCommand(event.command, event.id);
    else if (event.type === 'resolved') void this.reportResolved(event.id).catch(() => undefined);
    else if (event.type === 'changed' && sending) {
      this.isWaiting(sending.message).then(
        (waiting) => !waiting && this.sending === sending && sending.abandon(),
        () => undefined,
      );
    }
  }

  private runCommand(command: LinkCommand, id: number | undefined): void {
    const { sending } = this;
    if (id !== undefined && sending?.message.id !== id) return;
    if (command === 'skip') return sending?.skip();
    if (command === 'reset') this.outbound.reset();
    sending?.retryNow();
    this.outbound.redialNow();
  }

  /** An application ACK came, or time ran out. */
  private async reportResolved(id: number): Promise<void> {
    const message = await this.link.store.runWithRetry('message', { id });
    this.outbound.owed.delete(id);
    if (!message) return;
    if (message.finalReply && this.sending?.message.id === id) this.sending.resolvedElsewhere();
    const result = { message, reply: message.finalReply ?? message.reply, failure: message.failure };
    // A link with one phase has reported its message's success already, and a v3 link has counted it.
    if (!hasTwoPhases(this.link.settings.ackMode) && message.node && !message.failure) return;
    if (this.link.settings.protocol === 'v3' && message.node && !message.failure) this.onResult(result);
    else this.report(result);
  }

  private scheduleExpiry(delayMs: number): void {
    if (!this.stopping.signal.aborted) this.expiryTimer = setTimeout(() => void this.expire(), delayMs);
  }

  private async expire(): Promise<void> {
    this.expiryTimer = undefined;
    const next = await this.link.store.runWithRetry('expireAwaiting', { channel: this.channel }).catch(() => undefined);
    if (next === undefined) return;
    clearTimeout(this.expiryTimer);
    this.scheduleExpiry(next);
  }

  private schedulePoll(delayMs: number): void {
    const { poller } = this;
    if (!poller || this.stopping.signal.aborted) return;
    clearTimeout(this.pollTimer);
    const poll = async (): Promise<void> => {
      this.pollSoon = false;
      this.outbound.busy = true;
      const more = await poller.poll(this.stopping.signal).catch(() => false);
      this.outbound.busy = false;
      this.schedulePoll(more ? 0 : this.link.settings.pollInterval);
    };
    this.pollTimer = setTimeout(() => this.serially(poll), delayMs);
  }
}

/** The sending side of a link. Any instance may queue, and the one that holds the lease sends. */
export class Sender {
  private queue?: OwnedQueue;
  private handingOver: Promise<void> = Promise.resolve();

  constructor(
    private readonly link: LinkContext,
    private readonly channel: string,
    onResult: (result: Result) => void,
    shared?: SharedConnections,
  ) {
    link.setActivity('standby');
    const handover: Handover = { drain: async (signal) => this.queue?.drain(signal), leave: () => this.standBy(true) };
    link.store.leases.claim(channel, {
      gained: () => (this.queue = new OwnedQueue(link, channel, onResult, shared)),
      lost: () => void this.standBy(false),
      // A peer that connects to us may know no address but this instance's.
      handover: link.settings.role === 'server' ? undefined : handover,
    });
  }

  async stop(): Promise<void> {
    const { leases } = this.link.store;
    await Promise.all([this.queue?.stop(true), this.handingOver]);
    leases.release(this.channel, undefined);
  }

  private async standBy(grace: boolean): Promise<void> {
    this.handingOver = this.queue?.stop(grace) ?? this.handingOver;
    this.queue = undefined;
    this.link.alerts.active.delete('LINK_LOST');
    this.link.setActivity('standby');
    await this.handingOver;
  }
}
