import { EventEmitter } from 'node:events';
import type { Fault } from '../errors';
import type { DeliveryOutcome } from '../store/records';
import { Alerts, type Alert } from './alerts';

export interface MonitorEvents {
  alert: [Alert];
  /** Something odd that was dealt with. */
  warning: [Fault];
  /** Something that a status shows has changed. */
  change: [];
}

/** What has passed. It outlives a Monitor, so that a deploy does not reset it. */
export class Traffic {
  /** The last three are the outcomes of finished messages. */
  readonly counts = { accepted: 0, failed: 0, duplicates: 0, retries: 0, delivered: 0, filtered: 0, unconfirmed: 0 };
  lastMessageAt?: number;
}

/** A broken peer can repeat its fault thousands of times a second. */
const WARNING_INTERVAL_MS = 10_000;

/** The counts, alerts and warnings of whatever works a channel. */
export class Monitor extends EventEmitter<MonitorEvents> {
  readonly alerts = new Alerts((alert) => {
    this.emit('alert', alert);
    this.emit('change');
  });
  private readonly warnedAt = new Map<string, number>();

  constructor(readonly traffic = new Traffic()) {
    super();
    this.setMaxListeners(0);
  }

  get counts(): Traffic['counts'] {
    return this.traffic.counts;
  }

  get lastMessageAt(): number | undefined {
    return this.traffic.lastMessageAt;
  }

  count(what: Exclude<keyof Traffic['counts'], DeliveryOutcome>): void {
    this.counts[what]++;
    if (what !== 'retries') this.traffic.lastMessageAt = Date.now();
    this.emit('change');
  }

  countOutcome(outcome: DeliveryOutcome): void {
    this.counts[outcome]++;
  }

  warn(fault: Fault): void {
    const now = performance.now();
    if (now - (this.warnedAt.get(fault.code) ?? -Infinity) < WARNING_INTERVAL_MS) return;
    this.warnedAt.set(fault.code, now);
    this.emit('warning', fault);
  }
}
