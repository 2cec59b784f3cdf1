import type { Socket } from 'node:net';
import { faultOf, type Fault } from '../../errors';
import { channelId } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import { hasTwoPhases } from '../plan';
import type { Trigger } from '../recourse-table';
import type { Incoming, Connection } from '../connection';
import type { Answers } from './answers';
import { Intake, type IntakeOptions, type FrameResult } from './intake';
import { SecondReplies } from './second-replies';

/** A dialled connection that lasts this long was a good one, so the next is dialled without a wait. */
const STEADY_MS = 5000;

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
export class Receiver {
  private readonly intake: Intake;
  private readonly secondReplies?: SecondReplies;
  private readonly serving = new Map<Connection, Promise<void>>();
  /** Connections whose last message got no reply. */
  private readonly unanswered = new WeakSet<Connection>();
  private readonly stopping = new AbortController();
  private readonly inARow = { naks: 0, cannedNaks: 0 };
  private readonly unwatch: () => void;
  private binding?: Promise<Listener | undefined>;
  private dialling?: AbortController;

  constructor(
    private readonly link: LinkContext,
    channel: string,
    private readonly answers: Answers,
    options: IntakeOptions,
    /** Connections are not served until it is known that the link is not stopped. */
    private readonly runs: true | Promise<boolean>,
  ) {
    const { settings, store } = link;
    answers.interrupting = false;
    if (hasTwoPhases(settings.ackMode)) this.secondReplies = new SecondReplies(link, channel);
    this.intake = new Intake(link, channel, answers, this.secondReplies, options);
    this.unwatch = store.watch(channel, (event) => {
      if (event.type === 'command' && event.command === 'reset') this.hangUpAll();
    });
    if (settings.role !== 'client')
      this.binding = keepBinding(link, this.stopping.signal, (connection) => void this.serve(connection));
    else {
      // One instance dials, where any may listen.
      link.setActivity('standby');
      store.leases.claim(this.dialChannel, { gained: () => void this.dialForEver(), lost: () => this.stopDialling() });
    }
  }

  /** Answers what has arrived, then hangs up. Resolves once the port is free. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.dialling?.abort();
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
    if (!this.binding) this.link.store.leases.release(this.dialChannel, undefined);
  }

  admit(socket: Socket): void {
    void this.serve(this.link.attach(socket));
  }

  private get dialChannel(): string {
    return channelId('dial', this.link.setup.id);
  }

  private stopDialling(): void {
    this.dialling?.abort();
    this.hangUpAll();
    this.link.setActivity('standby');
  }

  private async dialForEver(): Promise<void> {
    const { link } = this;
    const { signal } = (this.dialling = new AbortController());
    for (let shortLived = 0; !signal.aborted && !this.stopping.signal.aborted;) {
      const connection = await keepDialling(link, signal);
      if (!connection) return;
      link.alerts.clear('LINK_LOST');
      const [connectedAt, lastMessageAt] = [performance.now(), link.lastMessageAt];
      await this.serve(connection);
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
      const idle = idleTimeout > 0 ? connection.whenIdle(idleTimeout, () => this.hangUp(connection)) : undefined;
      const incoming = await connection.next();
      idle?.();
      if (!incoming) return;
      if (this.serving.size > 1) await afterAllReads();
      const handled = this.handle(incoming, connection);
      await (this.secondReplies ? this.secondReplies.after(connection, handled) : handled);
      if (connectionPerMessage && incoming.kind === 'content') {
        // Not awaited, since the sender's confirmation of a second reply comes through this loop.
        if (this.secondReplies)
          void this.secondReplies.drained(connection, this.stopping.signal).then(() => this.hangUp(connection));
        else this.hangUp(connection);
      }
    }
  }

  private async handle(incoming: Incoming, connection: Connection): Promise<void> {
    if (incoming.kind === 'stalled') return this.stalled(incoming, connection);
    if (incoming.kind === 'undeliverable') {
      this.link.warn(incoming.fault);
      return this.hangUp(connection);
    }
    if (incoming.kind === 'content' && this.isCloseNotification(incoming.bytes)) {
      connection.commit(true);
      return this.hangUp(connection);
    }
    const { reply, nak } =
      incoming.kind === 'content'
        ? await this.intake.take(incoming.bytes, connection)
        : this.refuseFrame(incoming, connection);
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
    const { reply } = start ? this.refuseFrame({ kind: 'bad', start, fault, reason: 'G' }, connection) : {};
    if (reply) await connection.send(reply).catch(() => undefined);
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

  /** Framings that have a refusal of their own use it in place of an HL7 NAK. */
  private refuseFrame(
    { start, fault, reason }: Extract<Incoming, { kind: 'bad' }>,
    connection: Connection,
  ): FrameResult {
    const taken = this.intake.takeBroken(start, connection, fault);
    return connection.refuseBlock(reason) || connection.commit(false) ? { nak: taken.nak } : taken;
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
