import { join } from 'node:path';
import type { NodeAPI } from 'node-red';
import { CrashRecord } from '../../../lib/crash/record';
import type { Failure } from '../../../lib/store/records';
import type { Ticket } from './ticket';

/** Below the Node-RED user directory. */
const FILE = '.hl7-crash.json';
/** After this a suspect that is still in its flow no longer keeps the others waiting. */
const TURN_MS = 5000;
/** Lets a suspect's end reach the disk, and what it left running fail, before the next one can be blamed. */
const GAP_MS = 40;
const IDLE_MS = 3000;
const LONGEST_MS = 60_000;
/** A crash this soon after a message's start may be that message's doing, though it seems finished. */
const RECENT_MS = 1000;
const MOST_NAMED = 10;

const CRASHED = {
  code: 'PROCESS_CRASHED',
  text: 'Node-RED crashed again and again while this message was in the flow',
};

type Start = (failure?: Failure) => void;

const nameOf = ({ delivery, source }: Ticket): string => `message ${delivery.id} of "${source.name}"`;
/** By content, since a sender that got no ACK repeats a message under a new id. */
const keyOf = ({ delivery: { message } }: Ticket): string => `${message.channel} ${message.digest}`;

/** After a crash, lets messages into flows one at a time, so that one which kills the process can be told and stopped. */
export class Suspects {
  private record?: CrashRecord;
  private mode: 'free' | 'waiting' | 'singly' = 'free';
  private readonly queue = new Map<Ticket, Start>();
  private readonly inFlows = new Set<Ticket>();
  private current?: Ticket;
  private timer?: NodeJS.Timeout;
  private singlyUntil = 0;
  private lastStartAt = 0;

  constructor(
    private readonly RED: NodeAPI,
    private readonly liveTickets: () => Ticket[],
  ) {}

  start(): void {
    const { settings, log } = this.RED;
    if (this.record || !settings.userDir) return;
    const record = (this.record = new CrashRecord(join(settings.userDir, FILE), (text) => log.warn(`[hl7] ${text}`)));
    process.on('exit', (code) => this.exiting(code));
    if (!record.watching) return;
    this.mode = 'waiting';
    void record.watching.then(() => {
      if (!record.needsSuspects) return this.free();
      const suspect = record.lastSuspect ? `, with ${record.lastSuspect.name} in a flow` : '';
      log.warn(`[hl7] Node-RED crashed${suspect}. Messages enter their flows one at a time, to find the cause`);
      this.mode = 'singly';
      this.singlyUntil = performance.now() + LONGEST_MS;
      if (this.queue.size > 0) this.next();
    });
  }

  /** Calls `start` when the message may enter its flow, or with a failure if it must not. */
  admit(ticket: Ticket, start: Start): void {
    this.lastStartAt = Date.now();
    if (this.record?.hasCulprits && this.record.takeCulprit(keyOf(ticket))) {
      const text = `Node-RED crashed again and again on ${nameOf(ticket)}, which is now in the error queue`;
      ticket.source.monitor.alerts.announce(CRASHED.code, text);
      return start(CRASHED);
    }
    if (this.mode === 'free') return start();
    this.queue.set(ticket, start);
    if (this.mode === 'singly' && !this.current) this.next();
  }

  left(ticket: Ticket): void {
    if (this.mode === 'free') return;
    this.queue.delete(ticket);
    if (this.inFlows.delete(ticket) && ticket === this.current) this.after(GAP_MS, () => this.next());
  }

  private after(delayMs: number, work: () => void): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(work, delayMs).unref();
  }

  private next(): void {
    if (performance.now() > this.singlyUntil) return this.free();
    const [ticket, start] = this.queue.entries().next().value ?? [];
    this.current = ticket;
    if (ticket) this.inFlows.add(ticket);
    // With none to start, the suspect is the last that is taking its time.
    const suspect = [...this.inFlows].at(-1);
    this.record?.suspect(suspect && { key: keyOf(suspect), name: nameOf(suspect), alone: this.inFlows.size === 1 });
    if (!ticket) return this.after(IDLE_MS, () => (suspect ? this.next() : this.free()));
    this.queue.delete(ticket);
    this.after(TURN_MS, () => this.next());
    start?.();
  }

  private free(): void {
    clearTimeout(this.timer);
    this.mode = 'free';
    this.current = undefined;
    this.inFlows.clear();
    this.record?.suspect(undefined);
    const starts = [...this.queue.values()];
    this.queue.clear();
    for (const start of starts) start();
  }

  private exiting(code: number): void {
    if (code === 0) return this.record?.close();
    const inFlows = this.liveTickets().filter(({ copies }) => copies.size > 0);
    if (inFlows.length === 0 && Date.now() - this.lastStartAt > RECENT_MS) return;
    this.record?.crashed();
    const names = inFlows.slice(-MOST_NAMED).map(nameOf).join(', ');
    if (names) this.RED.log.error(`[hl7] Node-RED is crashing with ${inFlows.length} in flows: ${names}`);
  }
}
