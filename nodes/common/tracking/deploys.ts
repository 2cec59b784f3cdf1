import { EventEmitter } from 'node:events';
import type { NodeAPI } from 'node-red';

/** Whether a deploy is under way, and so whether some nodes may be stopped while others run. */
export class Deploys extends EventEmitter<{ change: [underWay: boolean] }> {
  /** When the deploy that is under way began. */
  since?: number;
  private readonly waiting: (() => void)[] = [];

  constructor({ events }: NodeAPI) {
    super();
    this.setMaxListeners(0);
    events.on('flows:stopping', () => this.set(true));
    events.on('flows:starting', () => this.set(true));
    events.on('flows:started', () => this.set(false));
  }

  get underWay(): boolean {
    return this.since !== undefined;
  }

  /** Runs `work` now, or once every node is running again. */
  whenOver(work: () => void): void {
    if (this.underWay) this.waiting.push(work);
    else work();
  }

  private set(underWay: boolean): void {
    if (underWay === this.underWay) return;
    this.since = underWay ? Date.now() : undefined;
    this.emit('change', underWay);
    if (!underWay) for (const work of this.waiting.splice(0)) work();
  }
}
