import type { Node, NodeAPI } from 'node-red';
import { Hl7Error, messageOf } from '../../../lib/errors';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { FlowMessage } from '../flow-message';
import { callsDone, isKnownToBeQuick, labelOf, onErrorWithMessage } from './node-traits';
import { Ticket, type Source, type Visit } from './ticket';

/** How many turns of the event loop a node that never calls `done` is taken to hold a message. */
const TURNS_WITHOUT_DONE = 3;
/** Withdrawn tickets are remembered, so that their copies can be stopped wherever they turn up. */
const MOST_WITHDRAWN = 100_000;
const HOLD_CHECK_MS = 1000;
const LONGEST_DETAIL = 2000;

interface Stay {
  visits: Map<FlowMessage, Visit[]>;
  stopped: boolean;
  /** For a join: the ticket of what it has just sent. */
  merged?: Ticket;
}

interface Arrival {
  msg: FlowMessage;
  source?: { node: Node };
  destination: { node?: Node };
}

type Hooks = { add(id: string, hook: (event: never) => false | void): void; remove(id: string): void };

/**
 * Follows stored messages through flows by counting their live copies: up when one is sent to a node, and down
 * when that node is done with it. A message with no copies left is finished.
 */
export class Tracker {
  private readonly tickets = new Map<unknown, Ticket>();
  private readonly byMsgid = new Map<unknown, Ticket>();
  /** The numbers and `_msgid`s of tickets whose message is, or will be, in the flow anew. */
  private readonly withdrawn = new Set<unknown>();
  private readonly stays = new WeakMap<Node, Stay>();
  private readonly sources = new Map<Source, (paused: boolean) => void>();
  private readonly warnedTypes = new Set<string>();
  private readonly hooks: Hooks;
  private touched = new Set<Ticket>();
  private holdTimer?: NodeJS.Timeout;
  private deploying = false;
  /** Counts on from the clock, so that a message kept in a context store matches no ticket of a later run. */
  private lastNumber = Date.now() * 1000;

  constructor(private readonly RED: NodeAPI) {
    this.hooks = RED.hooks as unknown as Hooks;
    RED.events.on('flows:stopping', () => this.setDeploying(true));
    RED.events.on('flows:starting', () => this.setDeploying(true));
    RED.events.on('flows:started', () => this.setDeploying(false));
  }

  /** `setPaused` holds back deliveries while a deploy has some nodes stopped. Returns the way to leave. */
  join(source: Source, setPaused: (paused: boolean) => void): () => void {
    if (this.sources.size === 0) this.hook();
    this.sources.set(source, setPaused);
    this.holdTimer ??= setInterval(() => this.checkHolds(), HOLD_CHECK_MS).unref();
    setPaused(this.deploying);
    return () => void this.sources.delete(source);
  }

  /** Gives `msg` its ticket and has `send` put it into the flow. */
  follow(msg: FlowMessage, source: Source, delivery: Delivery, received: Received | undefined, send: () => void): void {
    const ticket = new Ticket(++this.lastNumber, (msg._msgid = this.RED.util.generateId()), source, delivery, received);
    (msg.hl7 ??= {}).ticket = ticket.number;
    this.tickets.set(ticket.number, ticket);
    this.byMsgid.set(ticket.msgid, ticket);
    delivery.onWithdrawn = () => this.withdraw(ticket);
    send();
    if (ticket.visits.size === 0) this.touch(ticket);
  }

  /** By `_msgid` too, since a function may return a new object. */
  ticketOf(msg: FlowMessage): Ticket | undefined {
    const number = msg.hl7?.ticket;
    return (number !== undefined && this.tickets.get(number)) || this.byMsgid.get(msg._msgid);
  }

  private hook(): void {
    this.hooks.remove('*.hl7-tracker');
    this.hooks.add('preDeliver.hl7-tracker', (event: Arrival) => this.sending(event));
    this.hooks.add('onReceive.hl7-tracker', ({ msg, destination }: Arrival) => this.arriving(msg, destination.node));
    this.hooks.add(
      'onComplete.hl7-tracker',
      ({ msg, node, error }: { msg: FlowMessage; node: { node: Node }; error?: unknown }) => {
        const visit = this.stays.get(node.node)?.visits.get(msg)?.[0];
        if (visit && error) this.fail(visit.ticket, node.node, error);
        if (visit) this.leave(visit);
      },
    );
  }

  private setDeploying(deploying: boolean): void {
    if (deploying === this.deploying) return;
    this.deploying = deploying;
    for (const setPaused of this.sources.values()) setPaused(deploying);
    this.hooks.remove('*.hl7-deploy');
    if (!deploying) return;
    // What is sent to a node that is stopped vanishes without a trace, so whatever moves during a deploy starts again.
    this.hooks.add('onSend.hl7-deploy', (events: Arrival[]) => {
      for (const { msg } of events) this.ticketOf(msg)?.delivery.giveBack();
    });
  }

  private sending({ msg, source, destination: { node } }: Arrival): void {
    const ticket = this.ticketOf(msg);
    if (!ticket || !node) return;
    // A split gives its parts new ids, and then only this leads back to the ticket.
    if (msg.hl7?.ticket !== ticket.number && (msg.hl7 === undefined || typeof msg.hl7 === 'object')) {
      msg.hl7 = { id: ticket.delivery.message.id, ...msg.hl7, ticket: ticket.number };
    }
    this.enter(ticket, node, msg);
    if (source?.node.type !== 'join') return;
    // The result has only its last part's ticket, and the join is about to say that it is done with the others.
    const stay = this.stayAt(source.node);
    stay.merged = ticket;
    queueMicrotask(() => (stay.merged = undefined));
  }

  private arriving(msg: FlowMessage, node: Node | undefined): false | void {
    if (!node) return;
    // Another receiver of the same object may have changed it since it was sent.
    const expected = this.stays
      .get(node)
      ?.visits.get(msg)
      ?.find(({ arrived }) => !arrived);
    const ticket = expected?.ticket ?? this.ticketOf(msg);
    if (!ticket) return this.withdrawn.has(msg.hl7?.ticket ?? msg._msgid) ? false : undefined;
    // A link out node does not send, so its message would vanish unseen too.
    if (this.deploying && node.type === 'link out') {
      ticket.delivery.giveBack();
      return false;
    }
    const visit = expected ?? this.enter(ticket, node, msg);
    visit.arrived = true;
    if (callsDone(node)) return;
    this.leaveSoon(visit, TURNS_WITHOUT_DONE);
    if (isKnownToBeQuick(node) || this.warnedTypes.has(node.type)) return;
    this.warnedTypes.add(node.type);
    ticket.source.node.warn(
      `The node "${labelOf(node)}" (${node.type}) does not say when it is done with a message. ` +
        'What it still holds at a crash or a redeploy is not delivered again',
    );
  }

  private stayAt(node: Node): Stay {
    const known = this.stays.get(node);
    if (known) return known;
    const stay: Stay = { visits: new Map(), stopped: false };
    this.stays.set(node, stay);
    node.on('close', () => {
      stay.stopped = true;
      for (const { ticket } of [...stay.visits.values()].flat()) ticket.delivery.giveBack();
    });
    onErrorWithMessage(node, (error, msg) => {
      const visit = stay.visits.get(msg)?.[0];
      const ticket = visit?.ticket ?? this.ticketOf(msg);
      if (ticket) this.fail(ticket, node, error);
      // A function node goes on after an error and then calls done. For most others, an error is the last word.
      const last =
        visit ?? (node.type === 'link call' ? [...(ticket?.visits ?? [])].find((one) => one.node === node) : undefined);
      if (last && node.type !== 'function') this.leaveSoon(last, TURNS_WITHOUT_DONE);
    });
    return stay;
  }

  private enter(ticket: Ticket, node: Node, msg: FlowMessage): Visit {
    const visit = { ticket, node, msg, since: Date.now(), arrived: false };
    const { visits, stopped } = this.stayAt(node);
    visits.set(msg, [...(visits.get(msg) ?? []), visit]);
    ticket.visits.add(visit);
    if (stopped) ticket.delivery.giveBack();
    return visit;
  }

  private leave(visit: Visit): void {
    const { ticket, node, msg } = visit;
    if (!ticket.visits.delete(visit)) return;
    const { visits, merged } = this.stayAt(node);
    if (merged && merged !== ticket) ticket.rideWith(merged);
    const others = visits.get(msg)?.filter((other) => other !== visit) ?? [];
    if (others.length > 0) visits.set(msg, others);
    else visits.delete(msg);
    ticket.leftLately.push(node);
    this.touch(ticket);
  }

  private leaveSoon(visit: Visit, turns: number): void {
    if (turns === 0) this.leave(visit);
    else setImmediate(() => this.leaveSoon(visit, turns - 1));
  }

  private fail(ticket: Ticket, node: Node, error: unknown): void {
    const label = labelOf(node);
    // Our own errors never quote a message. Another node's may, so its words are kept apart.
    ticket.failure ??=
      error instanceof Hl7Error
        ? { code: error.code, text: `The node "${label}" failed: ${error.message}`, node: label }
        : {
            code: 'FLOW_ERROR',
            text: `The node "${label}" failed`,
            node: label,
            detail: messageOf(error).slice(0, LONGEST_DETAIL),
          };
  }

  /** A count is judged only after the turn, since Catch and Complete nodes get their copy after `done`. */
  private touch(ticket: Ticket): void {
    if (this.touched.size === 0) setImmediate(() => this.judge());
    this.touched.add(ticket);
  }

  private judge(): void {
    const { touched } = this;
    this.touched = new Set();
    for (const ticket of touched) {
      // A delay node, for one, calls done for the messages that it drops when it is stopped.
      if (ticket.leftLately.splice(0).some((node) => this.stayAt(node).stopped)) ticket.delivery.giveBack();
    }
    for (const ticket of touched) {
      if (ticket.visits.size === 0) for (const rider of ticket.withAll('riders')) this.finishIfThrough(rider);
    }
  }

  private finishIfThrough(ticket: Ticket): void {
    const carriers = ticket.withAll('carriers');
    if (!this.tickets.has(ticket.number) || carriers.some(({ visits }) => visits.size > 0)) return;
    this.retire(ticket);
    ticket.delivery.finish(carriers.find(({ failure }) => failure)?.failure);
  }

  private withdraw(ticket: Ticket): void {
    this.retire(ticket);
    for (const visit of ticket.visits) this.leave(visit);
    for (const rider of ticket.riders ?? []) rider.delivery.giveBack();
    this.withdrawn.add(ticket.number).add(ticket.msgid);
    for (const oldest of this.withdrawn) {
      if (this.withdrawn.size <= MOST_WITHDRAWN) break;
      this.withdrawn.delete(oldest);
    }
  }

  private retire(ticket: Ticket): void {
    this.tickets.delete(ticket.number);
    this.byMsgid.delete(ticket.msgid);
  }

  private checkHolds(): void {
    const now = Date.now();
    const held = new Map<Source, string>();
    for (const { source, visits, delivery } of this.tickets.values()) {
      const visit =
        source.holdAlertMs > 0 &&
        !held.has(source) &&
        [...visits].findLast(({ since }) => now - since > source.holdAlertMs);
      if (!visit) continue;
      const text = `The node "${labelOf(visit.node)}" has held message ${delivery.message.id} for over ${source.holdAlertMs} ms`;
      held.set(source, `${text}. Later messages in the same order wait for it`);
    }
    for (const source of this.sources.keys()) source.held(held.get(source));
  }
}
