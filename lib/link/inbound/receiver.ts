import type { Socket } from 'node:net';
import { faultOf, type Fault } from '../../errors';
import { channelId } from '../../store/records';
import { backoff, pause } from '../../transport/backoff';
import type { Listener } from '../../transport/listener';
import { keepBinding, keepDialling, withinGrace } from '../connect';
import type { LinkContext } from '../context';
import { hasTwoPhases } from '../plan';
import type { Trigger } from '../recourse-table';
import type { Incoming, Wire } from '../wire';
import type { Answers } from './answers';
import { Intake, type IntakeOptions, type Taken } from './intake';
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
  private readonly seconds?: SecondReplies;
  private readonly serving = new Map<Wire, Promise<void>>();
  /** Connections whose last message got no reply. */
  private readonly unanswered = new WeakSet<Wire>();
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
    if (hasTwoPhases(settings.ackMode)) this.seconds = new SecondReplies(link, channel);
    this.intake = new Intake(link, channel, answers, this.seconds, options);
    this.unwatch = store.watch(channel, (event) => {
      if (event.type === 'command' && event.command === 'reset') this.hangUpAll();
    });
    if (settings.role !== 'client')
      this.binding = keepBinding(link, this.stopping.signal, (wire) => void this.serve(wire));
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
    this.seconds?.close();
    const wires = [...this.link.wires];
    await withinGrace(Promise.all(wires.map((wire) => wire.closed)), 100);
    for (const wire of wires) wire.destroy();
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
      const wire = await keepDialling(link, signal);
      if (!wire) return;
      link.alerts.clear('LINK_LOST');
      const [connectedAt, heardAt] = [performance.now(), link.lastMessageAt];
      await this.serve(wire);
      const steady = link.lastMessageAt !== heardAt || performance.now() - connectedAt > STEADY_MS;
      shortLived = steady ? 0 : shortLived + 1;
      if (shortLived > 0) await pause(backoff(link.settings, shortLived), signal);
    }
  }

  private hangUpAll(): void {
    for (const wire of this.serving.keys()) this.hangUp(wire);
  }

  private hangUp(wire: Wire): void {
    // A sender that waits for no reply counts all that it wrote as delivered, so it is read to its end.
    const unanswered = this.link.settings.ackMode === 'none' || this.unanswered.has(wire);
    if (unanswered && !this.link.framing.commit) wire.close();
    else wire.stopReading();
  }

  private serve(wire: Wire): Promise<void> {
    const served = this.converse(wire)
      .catch((error) => {
        this.link.warn(faultOf(error));
        wire.destroy();
      })
      .finally(() => {
        this.serving.delete(wire);
        this.seconds?.disconnected(wire);
        wire.close();
      });
    this.serving.set(wire, served);
    return served;
  }

  private async converse(wire: Wire): Promise<void> {
    const { idleTimeout, connectionPerMessage } = this.link.settings;
    if (!(await this.runs)) return wire.destroy();
    for (;;) {
      const idle = idleTimeout > 0 ? wire.whenIdle(idleTimeout, () => this.hangUp(wire)) : undefined;
      const incoming = await wire.next();
      idle?.();
      if (!incoming) return;
      if (this.serving.size > 1) await afterAllReads();
      const handled = this.handle(incoming, wire);
      await (this.seconds ? this.seconds.after(wire, handled) : handled);
      if (connectionPerMessage && incoming.kind === 'content') {
        // Not awaited, since the sender's confirmation of a second reply comes through this loop.
        if (this.seconds) void this.seconds.drained(wire, this.stopping.signal).then(() => this.hangUp(wire));
        else this.hangUp(wire);
      }
    }
  }

  private async handle(incoming: Incoming, wire: Wire): Promise<void> {
    if (incoming.kind === 'stalled') return this.stalled(incoming, wire);
    if (incoming.kind === 'undeliverable') {
      this.link.warn(incoming.fault);
      return this.hangUp(wire);
    }
    if (incoming.kind === 'content' && this.isCloseNotification(incoming.bytes)) {
      wire.commit(true);
      return this.hangUp(wire);
    }
    const { reply, nak } =
      incoming.kind === 'content' ? await this.intake.take(incoming.bytes, wire) : this.refuseFrame(incoming, wire);
    if (reply) this.unanswered.delete(wire);
    else this.unanswered.add(wire);
    try {
      if (reply) await wire.send(reply);
    } catch (error) {
      // The sender will send again, and get the stored reply.
      if (wire.open) this.link.warn(faultOf(error));
      wire.stopReading();
    }
    if (nak) await this.countNak(nak, wire);
    else this.inARow.naks = this.inARow.cannedNaks = 0;
  }

  private async stalled({ start, fault }: Extract<Incoming, { kind: 'stalled' }>, wire: Wire): Promise<void> {
    const { reply } = start ? this.refuseFrame({ kind: 'bad', start, fault, reason: 'G' }, wire) : {};
    if (reply) await wire.send(reply).catch(() => undefined);
    await this.applyRecourse('maxFailedRead', fault, this.link.settings.maxFailedReads + 1, wire);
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
  private refuseFrame({ start, fault, reason }: Extract<Incoming, { kind: 'bad' }>, wire: Wire): Taken {
    const taken = this.intake.takeBroken(start, wire, fault);
    return wire.refuseBlock(reason) || wire.commit(false) ? { nak: taken.nak } : taken;
  }

  private async countNak(nak: NonNullable<Taken['nak']>, wire: Wire): Promise<void> {
    const { inARow, link } = this;
    const count = nak.canned ? ++inARow.cannedNaks : ++inARow.naks;
    const most = nak.canned ? link.settings.maxCannedNaksSent : link.settings.maxNaksSent;
    if (most > 0 && count > most)
      await this.applyRecourse(nak.canned ? 'maxCannedNakSent' : 'maxNakSent', nak.error, count, wire);
  }

  private async applyRecourse(trigger: Trigger, error: Fault, count: number, wire: Wire): Promise<void> {
    const { signal } = this.stopping;
    const action = await this.link.recourse.decide({ trigger, error, count, remote: wire.remote }, signal);
    if (action === 'exit' && !signal.aborted) this.link.halt('exited', `${trigger}: ${error.text}`);
    this.hangUp(wire);
  }
}
