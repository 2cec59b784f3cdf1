import { randomBytes } from 'node:crypto';
import type { Node } from 'node-red';
import { IdTable } from '../../../lib/id-table';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { FlowMessage } from '../flow-message';
import { FinishedTickets } from './finished-tickets';
import { isUncompiledFunction, labelOf } from './node-traits';
import { resultOf } from './outcomes';
import { waitingText } from './routes';
import { Ticket, type Source } from './ticket';

/** Withdrawn tickets are remembered, so that their copies can be stopped wherever they turn up. */
const MOST_WITHDRAWN = 100_000;
/** A function that loads modules takes a moment to start. */
const FUNCTION_START_MS = 1000;

function holdUp({ source, copies, delivery, blocked }: Ticket, now: number): string | undefined {
  if (blocked) return waitingText(delivery.id, blocked.cause);
  const { holdAlert } = source.settings;
  for (const { node, since } of [...copies].reverse()) {
    if (now - since > FUNCTION_START_MS && isUncompiledFunction(node)) {
      return waitingText(delivery.id, `The node "${labelOf(node)}" did not start`);
    }
    if (holdAlert === 0 || now - since <= holdAlert) continue;
    return `The node "${labelOf(node)}" has held message ${delivery.id} for over ${holdAlert} ms. Later messages in the same order wait for it`;
  }
  return undefined;
}

/** The messages that are in flows now. One with no copies left is finished. */
export class Tickets {
  readonly live = new IdTable<Ticket>();
  readonly finished = new FinishedTickets();
  /** `msg.hl7.ticket` counts on from the clock, so that a message kept in a context store matches none of a later run. */
  private readonly firstNumber = Date.now() * 1000;
  /** A `_msgid` is this and the ticket's id, which makes sixteen digits as Node-RED's own have. */
  private readonly msgidPrefix = randomBytes(4).toString('hex');
  private lastId = 10_000_000;
  /** The numbers and `_msgid`s of tickets whose message is, or will be, in the flow anew. */
  private readonly withdrawn = new Set<unknown>();
  private touched: Ticket[] = [];

  constructor(
    private readonly isStopped: (node: Node) => boolean,
    /** Called when a ticket has no copy in a flow any more. */
    private readonly onLeft: (ticket: Ticket) => void,
  ) {}

  issue(msg: FlowMessage, source: Source, delivery: Delivery, received: Received | undefined): Ticket {
    const id = ++this.lastId;
    const ticket = new Ticket(id, this.firstNumber + id, this.msgidPrefix + id, source, delivery, received);
    const facts = (msg.hl7 ??= {});
    msg._msgid = ticket.msgid;
    facts.ticket = ticket.number;
    facts.key = delivery.key;
    this.live.add(ticket);
    return ticket;
  }

  /** By `_msgid` too, since a function may return a new object. */
  of(msg: FlowMessage): Ticket | undefined {
    return this.live.get(this.idByNumber(msg)) ?? this.live.get(this.idByMsgid(msg));
  }

  /** The id of the ticket that a message has or had; 0 if it is not one of ours. */
  idOf(msg: FlowMessage): number {
    return this.idByNumber(msg) || this.idByMsgid(msg);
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
    ticket.withdrawn();
    this.onLeft(ticket);
    for (const part of ticket.mergedFrom ?? []) part.delivery.requeue();
  }

  /** For each source with a message that is held up, a text that names the node. */
  heldUp(): Map<Source, string> {
    const now = Date.now();
    const held = new Map<Source, string>();
    for (const ticket of this.live.inOrder()) {
      const text = !held.has(ticket.source) && holdUp(ticket, now);
      if (text) held.set(ticket.source, text);
    }
    return held;
  }

  private idByNumber({ hl7 }: FlowMessage): number {
    return typeof hl7?.ticket === 'number' ? hl7.ticket - this.firstNumber : 0;
  }

  private idByMsgid({ _msgid }: FlowMessage): number {
    const isOurs = typeof _msgid === 'string' && _msgid.startsWith(this.msgidPrefix);
    return (isOurs && Number(_msgid.slice(this.msgidPrefix.length))) || 0;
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
      if (ticket.copies.size > 0) ticket.progressed();
      else for (const part of ticket.withAll('mergedFrom')) this.finishIfNoCopies(part);
    }
  }

  private finishIfNoCopies(ticket: Ticket): void {
    const tickets = ticket.withAll('mergedInto');
    if (tickets.some(({ copies }) => copies.size > 0)) return;
    this.onLeft(ticket);
    if (tickets.some(({ blocked }) => blocked) || !this.live.take(ticket.id)) return;
    const result = resultOf(tickets, ticket);
    if ('outcome' in result && !tickets.some(({ verdicts }) => verdicts)) this.finished.add(ticket, result.outcome);
    ticket.source.conclude(ticket.delivery, result);
  }
}
