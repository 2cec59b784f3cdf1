import type { Node } from 'node-red';
import type { FlowMessage } from '../flow-message';
import { labelOf } from './node-traits';
import type { Source, Ticket } from './ticket';

/** Withdrawn tickets are remembered, so that their copies can be stopped wherever they turn up. */
const MOST_WITHDRAWN = 100_000;

/** The messages that are in flows now. One with no copies left is finished. */
export class Tickets {
  private readonly byNumber = new Map<unknown, Ticket>();
  private readonly byMsgid = new Map<unknown, Ticket>();
  /** The numbers and `_msgid`s of tickets whose message is, or will be, in the flow anew. */
  private readonly withdrawn = new Set<unknown>();
  private touched = new Set<Ticket>();

  constructor(private readonly isStopped: (node: Node) => boolean) {}

  add(ticket: Ticket): void {
    this.byNumber.set(ticket.number, ticket);
    this.byMsgid.set(ticket.msgid, ticket);
  }

  /** By `_msgid` too, since a function may return a new object. */
  of(msg: FlowMessage): Ticket | undefined {
    const number = msg.hl7?.ticket;
    return (number !== undefined && this.byNumber.get(number)) || this.byMsgid.get(msg._msgid);
  }

  isWithdrawn(msg: FlowMessage): boolean {
    return this.withdrawn.size > 0 && this.withdrawn.has(msg.hl7?.ticket ?? msg._msgid);
  }

  /** A count is judged only after the turn, since Catch and Complete nodes get their copy after `done`. */
  touch(ticket: Ticket): void {
    if (this.touched.size === 0) setImmediate(() => this.judge());
    this.touched.add(ticket);
  }

  withdraw(ticket: Ticket): void {
    this.retire(ticket);
    this.withdrawn.add(ticket.number).add(ticket.msgid);
    for (const oldest of this.withdrawn) {
      if (this.withdrawn.size <= MOST_WITHDRAWN) break;
      this.withdrawn.delete(oldest);
    }
    for (const rider of ticket.riders ?? []) rider.delivery.giveBack();
  }

  /** For each source with a message that some node has held for too long, a text that names the node. */
  heldTooLong(): Map<Source, string> {
    const now = Date.now();
    const held = new Map<Source, string>();
    for (const { source, visits, delivery } of this.byNumber.values()) {
      if (source.holdAlertMs === 0 || held.has(source)) continue;
      const visit = [...visits].findLast(({ since }) => now - since > source.holdAlertMs);
      if (!visit) continue;
      const text = `The node "${labelOf(visit.node)}" has held message ${delivery.message.id} for over ${source.holdAlertMs} ms`;
      held.set(source, `${text}. Later messages in the same order wait for it`);
    }
    return held;
  }

  private judge(): void {
    const { touched } = this;
    this.touched = new Set();
    for (const ticket of touched) {
      // A delay node, for one, calls done for the messages that it drops when it is stopped.
      if (ticket.leftLately.splice(0).some(this.isStopped)) ticket.delivery.giveBack();
    }
    for (const ticket of touched) {
      if (ticket.visits.size === 0) for (const rider of ticket.withAll('riders')) this.finishIfThrough(rider);
    }
  }

  private finishIfThrough(ticket: Ticket): void {
    const carriers = ticket.withAll('carriers');
    if (!this.byNumber.has(ticket.number) || carriers.some(({ visits }) => visits.size > 0)) return;
    this.retire(ticket);
    ticket.delivery.finish(carriers.find(({ failure }) => failure)?.failure);
  }

  private retire(ticket: Ticket): void {
    this.byNumber.delete(ticket.number);
    this.byMsgid.delete(ticket.msgid);
  }
}
