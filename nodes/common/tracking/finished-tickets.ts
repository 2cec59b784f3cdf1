import type { Node } from 'node-red';
import type { DeliveryOutcome, Failure } from '../../../lib/store/records';
import { warnUnconfirmed } from './outcomes';
import type { Source, Ticket } from './ticket';

const SLOTS = 2 ** 16;

/** The latest messages that finished with no verdict and no failure, in case a node turns out to have kept one. */
export class FinishedTickets {
  // Flat arrays, since an object for each would outlive the young generation and cost a full collection.
  private readonly ticketIds = new Float64Array(SLOTS);
  private readonly messageIds = new Float64Array(SLOTS);
  private readonly wasFiltered = new Uint8Array(SLOTS);
  private readonly sources = new Array<Source | undefined>(SLOTS).fill(undefined);

  add({ id, delivery, source }: Ticket, outcome: DeliveryOutcome): void {
    const slot = id % SLOTS;
    this.ticketIds[slot] = id;
    this.messageIds[slot] = delivery.id;
    this.wasFiltered[slot] = Number(outcome === 'filtered');
    this.sources[slot] = source;
  }

  has(ticketId: number): boolean {
    return this.ticketIds[ticketId % SLOTS] === ticketId;
  }

  /** Moves the message to the error queue. */
  failedLate(ticketId: number, failure: Failure): void {
    if (!this.has(ticketId)) return;
    const slot = ticketId % SLOTS;
    this.ticketIds[slot] = 0;
    this.sources[slot]?.store.runDeferred('amend', { id: this.messageIds[slot] ?? 0, failure });
  }

  /** A message that was taken for filtered has gone on, and nothing tracks it now. */
  sentLate(ticketId: number, node: Node): void {
    const slot = ticketId % SLOTS;
    const source = this.sources[slot];
    if (!this.has(ticketId) || !this.wasFiltered[slot] || !source) return;
    this.wasFiltered[slot] = 0;
    source.store.runDeferred('amend', { id: this.messageIds[slot] ?? 0 });
    const cure =
      node.type === 'function' ? 'Call node.done() after node.send()' : 'Park messages in a named queue instead';
    warnUnconfirmed(source.node, node, `It sent a message on after it seemed to have dropped it. ${cure}`);
  }
}
