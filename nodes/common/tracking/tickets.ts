import { randomBytes } from 'node:crypto';
import type { Node } from 'node-red';
import { IdTable } from '../../../lib/id-table';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { FlowMessage } from '../flow-message';
import { labelOf } from './node-traits';
import { Ticket, type Source } from './ticket';

/** Withdrawn tickets are remembered, so that their copies can be stopped wherever they turn up. */
const MOST_WITHDRAWN = 100_000;

/** The messages that are in flows now. One with no copies left is finished. */
export class Tickets {
  private readonly live = new IdTable<Ticket>();
  /** `msg.hl7.ticket` counts on from the clock, so that a message kept in a context store matches none of a later run. */
  private readonly firstNumber = Date.now() * 1000;
  /** A `_msgid` is this and the ticket's id, which makes sixteen digits as Node-RED's own have. */
  private readonly msgidPrefix = randomBytes(4).toString('hex');
  private lastId = 10_000_000;
  /** The numbers and `_msgid`s of tickets whose message is, or will be, in the flow anew. */
  private readonly withdrawn = new Set<unknown>();
  private touched: Ticket[] = [];

  constructor(private readonly isStopped: (node: Node) => boolean) {}

  issue(msg: FlowMessage, source: Source, delivery: Delivery, received: Received | undefined): Ticket {
    const id = ++this.lastId;
    const ticket = new Ticket(id, this.firstNumber + id, this.msgidPrefix + id, source, delivery, received);
    msg._msgid = ticket.msgid;
    (msg.hl7 ??= {}).ticket = ticket.number;
    this.live.add(ticket);
    return ticket;
  }

  /** By `_msgid` too, since a function may return a new object. */
  of({ hl7, _msgid }: FlowMessage): Ticket | undefined {
    const number = hl7?.ticket;
    const numbered = typeof number === 'number' ? this.live.get(number - this.firstNumber) : undefined;
    if (numbered || typeof _msgid !== 'string' || !_msgid.startsWith(this.msgidPrefix)) return numbered;
    const named = this.live.get(Number(_msgid.slice(this.msgidPrefix.length)));
    return named?.msgid === _msgid ? named : undefined;
  }

  isWithdrawn(msg: FlowMessage): boolean {
    return this.withdrawn.size > 0 && this.withdrawn.has(msg.hl7?.ticket ?? msg._msgid);
  }

  /** A count is judged only after the turn, since Catch and Complete nodes get their copy after `done`. */
  touch(ticket: Ticket): void {
    if (ticket.touched) return;
    ticket.touched = true;
    if (this.touched.push(ticket) === 1) setImmediate(() => this.judge());
  }

  withdraw(ticket: Ticket): void {
    this.live.take(ticket.id);
    this.withdrawn.add(ticket.number).add(ticket.msgid);
    for (const oldest of this.withdrawn) {
      if (this.withdrawn.size <= MOST_WITHDRAWN) break;
      this.withdrawn.delete(oldest);
    }
    for (const part of ticket.mergedFrom ?? []) part.delivery.requeue();
  }

  /** For each source with a message that some node has held for too long, a text that names the node. */
  heldTooLong(): Map<Source, string> {
    const now = Date.now();
    const held = new Map<Source, string>();
    for (const { source, copies, delivery } of this.live.inOrder()) {
      if (source.holdAlertMs === 0 || held.has(source)) continue;
      const copy = [...copies].findLast(({ since }) => now - since > source.holdAlertMs);
      if (!copy) continue;
      const text = `The node "${labelOf(copy.node)}" has held message ${delivery.message.id} for over ${source.holdAlertMs} ms`;
      held.set(source, `${text}. Later messages in the same order wait for it`);
    }
    return held;
  }

  private judge(): void {
    const { touched } = this;
    this.touched = [];
    for (const ticket of touched) ticket.touched = false;
    for (const ticket of touched) {
      // A delay node, for one, calls done for the messages that it drops when it is stopped.
      const wasDropped = ticket.doneNodes.some(this.isStopped);
      ticket.doneNodes = [];
      if (wasDropped) ticket.delivery.requeue();
    }
    for (const ticket of touched) {
      if (ticket.copies.size === 0) for (const part of ticket.withAll('mergedFrom')) this.finishIfThrough(part);
    }
  }

  private finishIfThrough(ticket: Ticket): void {
    const mergedInto = ticket.withAll('mergedInto');
    if (mergedInto.some(({ copies }) => copies.size > 0) || !this.live.take(ticket.id)) return;
    ticket.delivery.finish(mergedInto.find(({ failure }) => failure)?.failure);
  }
}
