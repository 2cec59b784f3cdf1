import { EventEmitter } from 'node:events';
import type { Fault } from '../errors';
import { Alerts, type Alert } from './alerts';

export interface MonitorEvents {
  alert: [Alert];
  /** Something odd that was dealt with. */
  warning: [Fault];
  /** Something that a status shows has changed. */
  change: [];
}

/** A broken peer can repeat its fault thousands of times a second. */
const WARNING_INTERVAL_MS = 10_000;

/** The counts, alerts and warnings of whatever works a channel. */
export class Monitor extends EventEmitter<MonitorEvents> {
  readonly alerts = new Alerts((alert) => {
    this.emit('alert', alert);
    this.emit('change');
  });
  readonly counts = { accepted: 0, failed: 0, duplicates: 0, retries: 0 };
  lastMessageAt?: number;
  private readonly warnedAt = new Map<string, number>();

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  count(what: keyof Monitor['counts']): void {
    this.counts[what]++;
    if (what !== 'retries') this.lastMessageAt = Date.now();
    this.emit('change');
  }

  warn(fault: Fault): void {
    const now = performance.now();
    if (now - (this.warnedAt.get(fault.code) ?? -Infinity) < WARNING_INTERVAL_MS) return;
    this.warnedAt.set(fault.code, now);
    this.emit('warning', fault);
  }
}
