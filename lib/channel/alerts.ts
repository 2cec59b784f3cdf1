import type { Fault } from '../errors';

export interface Alert extends Fault {
  /** Whether this ends an earlier alert. */
  recovered: boolean;
}

/** Each alert, and what is said when it is over. */
const RECOVERIES = {
  LINK_LOST: { code: 'LINK_BACK', text: 'The link works again' },
  LINK_EXITED: { code: 'LINK_RESUMED', text: 'The link was resumed' },
  QUEUE_TOO_DEEP: { code: 'QUEUE_DEPTH_OK', text: 'The queue is below its limit again' },
  QUEUE_TOO_OLD: { code: 'QUEUE_AGE_OK', text: 'No message in the queue is too old any more' },
  FEED_SILENT: { code: 'FEED_BACK', text: 'Messages are flowing again' },
  STORE_FAILED: { code: 'STORE_BACK', text: 'The store can write again' },
  MESSAGE_HELD: { code: 'MESSAGE_RELEASED', text: 'The flow is no longer holding a message' },
};

export type AlertCode = keyof typeof RECOVERIES;

/** One alert on failure and one on recovery, however often either is noticed. */
export class Alerts {
  readonly active = new Map<AlertCode, Alert>();

  constructor(private readonly emit: (alert: Alert) => void) {}

  raise(code: AlertCode, text: string): void {
    const known = this.active.has(code);
    const alert = { code, text, recovered: false };
    this.active.set(code, alert);
    if (!known) this.emit(alert);
  }

  /** For an event that has no end to wait for. */
  announce(code: string, text: string): void {
    this.emit({ code, text, recovered: false });
  }

  clear(code: AlertCode): void {
    if (this.active.delete(code)) this.emit({ ...RECOVERIES[code], recovered: true });
  }

  /** Raises the alert if there is a text, and clears it if not. */
  set(code: AlertCode, text: string | false | undefined): void {
    if (text) this.raise(code, text);
    else this.clear(code);
  }
}
