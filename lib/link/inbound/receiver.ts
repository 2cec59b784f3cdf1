import type { Socket } from 'node:net';
import { faultOf, type Fault } from '../../errors';
import { channelId } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import { hasTwoPhases } from '../plan';
import type { Trigger } from '../recourse-table';
import type { Verdict } from '../../protocol/dialect';
import type { Connection } from '../connection';
import type { Incoming } from '../frame-reader';
import { OwnMessages } from '../own-messages';
import type { ConnectionUser, SharedConnections } from '../shared-connections';
import type { Answers } from './answers';
import type { FrameResult } from './frame-result';
import { Intake, type IntakeOptions } from './intake';
import { SecondReplies } from './second-replies';

/** A dialled connection that lasts this long was a good one, so the next is dialled without a wait. */
const STEADY_MS = 5000;
const FREE_CHECK_MS = 20;

let readsOver: Promise<void> | undefined;

/** Messages are parsed a third faster one after another than between reads, which empty the processor's caches. */
function afterAllReads(): Promise<void> {
  return (readsOver ??= new Promise((resolve) =>
    setImmediate(() => {
      readsOver = undefined;
      resolve();
    }),
  ));
}

/** The connections of an inbound link. Each is served one frame at a time, so replies leave in order. */
export class Receiver implements SharedConnections {
  private readonly own: OwnMessages;
  /** The connections to real peers, unlike the console's. */
  private readonly peers = new Set<Connection>();
  private sender?: ConnectionUser;
  private readonly intake: Intake;
  private readonly secondReplies?: SecondReplies;
  private readonly serving = new Map<Connection, Promise<void>>();
  /** Connections whose last message got no reply. */
  private readonly unanswered = new WeakSet<Connection>();
  private readonly stopping = new AbortController();
  private readonly inARow = { naks: 0, cannedNaks: 0 };
  private readonly unwatch: () => void;
  private binding?: Promise<Listener | undefined>;
  /** Ends the listening or dialling. */
  private opening?: AbortController;

  constructor(
    private readonly link: LinkContext,
    channel: string,
    private readonly answers: Answers,
    options: IntakeOptions,
    /** Connections are not served until it is known that the link is not stopped. */
    private readonly runs: true | Promise<boolean>,
    /** Whether only one instance of those on the store may have the connections. */
    private readonly exclusive: boolean,
  ) {
    const { settings, store } = link;
    answers.interrupting = false;
    const repliesAgain = hasTwoPhases(settings.ackMode) || options.ackWhen === 'flow';
    if (repliesAgain) this.secondReplies = new SecondReplies(link, channel);
    this.own = new OwnMessages(link);
    this.intake = new Intake(link, channel, answers, this.secondReplies, this.own, options);
    this.unwatch = store.watch(channel, (event) => {
      if (event.type === 'command' && event.command === 'reset') this.hangUpAll();
    });
    if (!exclusive) this.open();
    else {
      link.setActivity('standby');
      // A peer that connects to us may know no address but this instance's.
      const handover = settings.role === 'client' ? { leave: () => this.leave() } : undefined;
      store.leases.claim(this.dialChannel, { gained: () => this.open(), lost: () => this.standBy(), handover });
    }
  }

  /** Answers what has arrived, then hangs up. Resolves once the port is free. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.opening?.abort();
    this.unwatch();
    const interrupted = this.answers.interruptAll();
    const listener = await this.binding;
    listener?.stopAccepting();
    this.hangUpAll();
    await withinGrace(Promise.all([interrupted, ...this.serving.values()]));
    this.secondReplies?.close();
    const connections = [...this.link.connections];
    await withinGrace(Promise.all(connections.map((connection) => connection.closed)), 100);
    for (const connection of connections) connection.destroy();
    listener?.close();
    if (this.exclusive) this.link.store.leases.release(this.dialChannel, undefined);
  }

  admit(socket: Socket): void {
    void this.serve(this.link.attach(socket));
  }

  watch(sender: ConnectionUser): () => void {
    this.sender = sender;
    for (const connection of this.peers) sender.connected(connection);
    return () => (this.sender = undefined);
  }

  expectsAck(verdict: Verdict): boolean {
    return !!this.secondReplies?.expectsAck(verdict);
  }

  replied(id: number): Promise<void> | undefined {
    return this.answers.replied(id);
  }

  private get dialChannel(): string {
    return channelId('dial', this.link.setup.id);
  }

  private open(): void {
    if (this.stopping.signal.aborted) return;
    const { signal } = (this.opening = new AbortController());
    if (this.link.settings.role === 'client') void this.dialForEver(signal);
    else this.binding = keepBinding(this.link, signal, (connection) => void this.servePeer(connection));
  }

  private standBy(): void {
    this.opening?.abort();
    void this.binding?.then((listener) => listener?.stopAccepting());
    this.hangUpAll();
    this.link.setActivity('standby');
  }

  /** What has arrived is stored before another instance dials, or later messages could overtake it. */
  private leave(): Promise<void> {
    this.standBy();
    return withinGrace(Promise.all(this.serving.values()));
  }

  private async dialForEver(signal: AbortSignal): Promise<void> {
    const { link } = this;
    for (let shortLived = 0; !signal.aborted;) {
      const connection = await keepDialling(link, signal);
      if (!connection) return;
      link.alerts.clear('LINK_LOST');
      const [connectedAt, lastMessageAt] = [performance.now(), link.lastMessageAt];
      await this.servePeer(connection);
      const steady = link.lastMessageAt !== lastMessageAt || performance.now() - connectedAt > STEADY_MS;
      shortLived = steady ? 0 : shortLived + 1;
      if (shortLived > 0) await pause(backoff(link.settings, shortLived), signal);
    }
  }

  private hangUpAll(): void {
    for (const connection of this.serving.keys()) this.hangUp(connection);
  }

  private hangUp(connection: Connection): void {
    // A sender that waits for no reply counts all that it wrote as delivered, so it is read to its end.
    const unanswered = this.link.settings.ackMode === 'none' || this.unanswered.has(connection);
    if (unanswered && !this.link.framing.commit) connection.close();
    else connection.stopReading();
  }

  /** Waits for the second replies that we owe on the connection, and for the replies to what was sent on it. */
  private async hangUpWhenFree(connection: Connection): Promise<void> {
    const { signal } = this.stopping;
    const isInUse = () => this.secondReplies?.areOwedOn(connection) || this.sender?.uses(connection);
    while (connection.open && !signal.aborted && isInUse()) await pause(FREE_CHECK_MS, signal);
    this.hangUp(connection);
  }

  private async servePeer(connection: Connection): Promise<void> {
    const served = this.serve(connection);
    if (this.runs === true || (await this.runs)) {
      this.own.start(connection);
      this.peers.add(connection);
      this.sender?.connected(connection);
    }
    await served;
    this.peers.delete(connection);
  }

  private serve(connection: Connection): Promise<void> {
    const served = this.readFrames(connection)
      .catch((error) => {
        this.link.warn(faultOf(error));
        connection.destroy();
      })
      .finally(() => {
        this.serving.delete(connection);
        this.secondReplies?.disconnected(connection);
        connection.close();
      });
    this.serving.set(connection, served);
    return served;
  }

  private async readFrames(connection: Connection): Promise<void> {
    const { idleTimeout, connectionPerMessage } = this.link.settings;
    if (!(await this.runs)) return connection.destroy();
    for (;;) {
      const idle =
        idleTimeout > 0 ? connection.whenIdle(idleTimeout, () => void this.hangUpWhenFree(connection)) : undefined;
      const incoming = await connection.next();
      idle?.();
      if (!incoming) return;
      if (this.serving.size > 1) await afterAllReads();
      const handled = this.handle(incoming, connection);
      if (this.secondReplies) await this.secondReplies.after(connection, handled);
      // Not awaited, since the sender's confirmation of a second reply comes through this loop.
      if ((await handled) && connectionPerMessage) void this.hangUpWhenFree(connection);
    }
  }

  /** Resolves to whether it was a message. */
  private async handle(incoming: Incoming, connection: Connection): Promise<boolean> {
    if (incoming.kind === 'stalled') await this.stalled(incoming, connection);
    else if (incoming.kind === 'undeliverable') {
      this.link.warn(incoming.fault);
      this.hangUp(connection);
    } else if (incoming.kind !== 'content') {
      await this.answer(await this.intake.unreadable.takeBroken(incoming, connection), connection);
    } else if (this.isCloseNotification(incoming.bytes)) {
      connection.commit(true);
      this.hangUp(connection);
    } else {
      const result = await this.intake.take(incoming.bytes, connection);
      await this.answer(result, connection);
      return !result.ignored && !result.isHandshake;
    }
    return false;
  }

  private async answer({ reply, nak, ignored }: FrameResult, connection: Connection): Promise<void> {
    if (ignored) return;
    if (reply) this.unanswered.delete(connection);
    else this.unanswered.add(connection);
    try {
      if (reply) await connection.send(reply);
    } catch (error) {
      // The sender will send again, and get the stored reply.
      if (connection.open) this.link.warn(faultOf(error));
      connection.stopReading();
    }
    if (nak) await this.countNak(nak, connection);
    else this.inARow.naks = this.inARow.cannedNaks = 0;
  }

  private async stalled(
    { start, fault }: Extract<Incoming, { kind: 'stalled' }>,
    connection: Connection,
  ): Promise<void> {
    const taken =
      start && (await this.intake.unreadable.takeBroken({ kind: 'bad', start, fault, reason: 'G' }, connection));
    if (taken?.reply) await connection.send(taken.reply).catch(() => undefined);
    await this.applyRecourse('maxFailedRead', fault, this.link.settings.maxFailedReads + 1, connection);
  }

  private isCloseNotification(bytes: Buffer): boolean {
    const { closeNotification } = this.link.settings;
    return (
      !!closeNotification &&
      bytes.length <= 4 * closeNotification.length + 2 &&
      bytes.toString().trim() === closeNotification
    );
  }

  private async countNak(nak: NonNullable<FrameResult['nak']>, connection: Connection): Promise<void> {
    const { inARow, link } = this;
    const count = nak.canned ? ++inARow.cannedNaks : ++inARow.naks;
    const most = nak.canned ? link.settings.maxCannedNaksSent : link.settings.maxNaksSent;
    if (most > 0 && count > most)
      await this.applyRecourse(nak.canned ? 'maxCannedNakSent' : 'maxNakSent', nak.error, count, connection);
  }

  private async applyRecourse(trigger: Trigger, error: Fault, count: number, connection: Connection): Promise<void> {
    const { signal } = this.stopping;
    const action = await this.link.recourse.decide({ trigger, error, count, remote: connection.remote }, signal);
    if (action === 'exit' && !signal.aborted) this.link.halt('exited', `${trigger}: ${error.text}`);
    this.hangUp(connection);
  }
}
