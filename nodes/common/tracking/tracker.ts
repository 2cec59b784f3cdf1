import type { Node, NodeAPI } from 'node-red';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { FlowMessage } from '../flow-message';
import { Deploys } from './deploys';
import {
  branches,
  callsDone,
  failureAt,
  gathers,
  isKnownToBeQuick,
  isNonMessageError,
  labelOf,
  onError,
} from './node-traits';
import { shorten, type Source, type Ticket, type Visit } from './ticket';
import { Tickets } from './tickets';

/** How many turns of the event loop a node that never calls `done` is taken to hold a message. */
const TURNS_WITHOUT_DONE = 3;
const HOLD_CHECK_MS = 1000;
/** Node-RED gives a node 15 seconds to close. */
const LONGEST_DEPLOY_MS = 20_000;
const STUCK_DEPLOY = 'No message enters the flow, as the last deploy has not finished. Look for missing node types';
const LONGEST_BRANCHES = 500;

/** What one node has of our messages. */
interface Stay {
  visits: Map<FlowMessage, Visit[]>;
  stopped: boolean;
  /** For a join: the ticket of what it has just sent. */
  merged?: Ticket | 'withdrawn';
  /** For a function: what it has just been told about a result that is no message. */
  complaint?: unknown;
}

interface Passage {
  msg: FlowMessage;
  source?: { node: Node; port?: number };
  destination: { node?: Node };
}

interface Completion {
  msg: FlowMessage;
  node: { node: Node };
  error?: unknown;
}

type Hooks = { add(id: string, hook: (event: never) => false | void): void; remove(id: string): void };

/** Counts the live copies of stored messages: up when one is sent to a node, and down when that node is done with it. */
export class Tracker {
  readonly deploys: Deploys;
  private readonly stays = new WeakMap<Node, Stay>();
  private readonly tickets = new Tickets((node) => this.stayAt(node).stopped);
  private readonly sources = new Set<Source>();
  private readonly warnedTypes = new Set<string>();
  private readonly hooks: Hooks;
  private holdTimer?: NodeJS.Timeout;

  constructor(RED: NodeAPI) {
    this.hooks = RED.hooks as unknown as Hooks;
    this.deploys = new Deploys(RED).on('change', (underWay) => {
      this.hooks.remove('*.hl7-deploy');
      if (underWay) this.hooks.add('onSend.hl7-deploy', (passages: Passage[]) => this.checkRoutes(passages));
    });
  }

  /** `setPaused` holds back deliveries while a deploy has some nodes stopped. Returns the way to leave. */
  join(source: Source, setPaused: (paused: boolean) => void): () => void {
    if (this.sources.size === 0) this.hook();
    this.sources.add(source);
    this.holdTimer ??= setInterval(() => this.checkHolds(), HOLD_CHECK_MS).unref();
    setPaused(this.deploys.on('change', setPaused).underWay);
    return () => {
      this.sources.delete(source);
      this.deploys.off('change', setPaused);
    };
  }

  /** Gives `msg` its ticket and has `send` put it into the flow. */
  follow(msg: FlowMessage, source: Source, delivery: Delivery, received: Received | undefined, send: () => void): void {
    const ticket = this.tickets.issue(msg, source, delivery, received);
    // V8 takes a function that is assigned straight to a property for long-lived, and would keep the message with it.
    const withdraw = () => this.withdraw(ticket);
    delivery.onWithdrawn = withdraw;
    send();
    if (ticket.visits.size === 0) this.tickets.touch(ticket);
  }

  ticketOf(msg: FlowMessage): Ticket | undefined {
    return this.tickets.of(msg);
  }

  private hook(): void {
    this.hooks.remove('*.hl7-tracker');
    this.hooks.add('preDeliver.hl7-tracker', (passage: Passage) => this.sending(passage));
    this.hooks.add('onReceive.hl7-tracker', (passage: Passage) => this.arriving(passage));
    this.hooks.add('onComplete.hl7-tracker', (completion: Completion) => this.completed(completion));
  }

  /** What is sent to a node that is stopped vanishes without a trace, but for the node that routing did not find. */
  private checkRoutes(passages: Passage[]): void {
    for (const passage of passages) {
      const ticket = this.ticketOf(passage.msg);
      if (ticket) queueMicrotask(() => passage.destination.node || ticket.delivery.giveBack());
    }
  }

  private sending({ msg, source, destination: { node } }: Passage): void {
    const ticket = this.ticketOf(msg);
    if (source?.node.type === 'join' && (ticket || this.tickets.isWithdrawn(msg))) {
      // The result has only its last part's ticket, and the join is about to say that it is done with the others.
      const stay = this.stayAt(source.node);
      stay.merged = ticket ?? 'withdrawn';
      queueMicrotask(() => (stay.merged = undefined));
    }
    if (!ticket || !node || !source) return;
    // A split gives its parts new ids, and then only this leads back to the ticket.
    if (msg.hl7?.ticket !== ticket.number && (msg.hl7 === undefined || typeof msg.hl7 === 'object')) {
      msg.hl7 = { id: ticket.delivery.message.id, ...msg.hl7, ticket: ticket.number };
    }
    const before = ticket.visitAt(source.node, msg)?.branches ?? '';
    this.enter(ticket, node, msg, branches(source.node) ? `${before}>${source.port}:${node.id}` : before);
  }

  private arriving({ msg, destination: { node } }: Passage): false | void {
    if (!node) return;
    // Another receiver of the same object may have changed it since it was sent.
    const expected = this.stays
      .get(node)
      ?.visits.get(msg)
      ?.find(({ arrived }) => !arrived);
    const ticket = expected?.ticket ?? this.ticketOf(msg);
    if (!ticket) return this.tickets.isWithdrawn(msg) ? false : undefined;
    // A link out node does not send, so nothing would show that its other end is stopped.
    if (this.deploys.underWay && node.type === 'link out') {
      ticket.delivery.giveBack();
      return false;
    }
    // Link, Catch and Complete nodes are handed their copy with no wire.
    const before = node.type === 'link in' ? ticket.lastArrival?.branches : '';
    const visit = expected ?? this.enter(ticket, node, msg, `${before}>${node.id}`);
    visit.arrived = true;
    if (expected) ticket.lastArrival = visit;
    if (callsDone(node)) return;
    this.leaveSoon(visit, TURNS_WITHOUT_DONE);
    if (isKnownToBeQuick(node) || this.warnedTypes.has(node.type)) return;
    this.warnedTypes.add(node.type);
    ticket.source.node.warn(
      `The node "${labelOf(node)}" (${node.type}) does not say when it is done with a message. ` +
        'What it still holds at a crash or a redeploy is not delivered again',
    );
  }

  private completed({ msg, node: { node }, error }: Completion): void {
    const stay = this.stays.get(node);
    const visit = stay?.visits.get(msg)?.[0];
    if (!stay || !visit) return;
    const cause = error || stay.complaint;
    stay.complaint = undefined;
    if (cause) visit.ticket.failure ??= failureAt(node, cause);
    this.leave(visit);
  }

  private stayAt(node: Node): Stay {
    const known = this.stays.get(node);
    if (known) return known;
    const stay: Stay = { visits: new Map(), stopped: false };
    this.stays.set(node, stay);
    node.on('close', () => {
      stay.stopped = true;
      this.giveBackAll(stay);
    });
    onError(node, (error, msg) => {
      if (msg) return this.failed(node, error, msg);
      if (!isNonMessageError(node, error)) return;
      stay.complaint = error;
      queueMicrotask(() => (stay.complaint = undefined));
    });
    return stay;
  }

  private failed(node: Node, error: unknown, msg: FlowMessage): void {
    const own = this.stayAt(node).visits.get(msg)?.[0];
    const ticket = own?.ticket ?? this.ticketOf(msg);
    if (!ticket) return;
    ticket.failure ??= failureAt(node, error);
    // A function node goes on after an error and then calls done. For most others, an error is the last word.
    const visit = own ?? (node.type === 'link call' ? ticket.visitAt(node, msg) : undefined);
    if (visit && node.type !== 'function') this.leaveSoon(visit, TURNS_WITHOUT_DONE);
  }

  private enter(ticket: Ticket, node: Node, msg: FlowMessage, taken: string): Visit {
    // A flow may loop.
    const branches = taken.length > LONGEST_BRANCHES ? shorten(taken) : taken;
    const visit = { ticket, node, msg, since: Date.now(), arrived: false, branches };
    const { visits, stopped } = this.stayAt(node);
    const earlier = visits.size > 0 ? visits.get(msg) : undefined;
    visits.set(msg, earlier ? [...earlier, visit] : [visit]);
    ticket.visits.add(visit);
    if (stopped) ticket.delivery.giveBack();
    return visit;
  }

  private leave(visit: Visit): void {
    const { ticket, node, msg } = visit;
    if (!ticket.visits.delete(visit)) return;
    const stay = this.stayAt(node);
    const { visits, merged } = stay;
    const all = visits.get(msg) ?? [];
    if (all.length > 1)
      visits.set(
        msg,
        all.filter((other) => other !== visit),
      );
    // A new Map is cheaper than an emptied one, and lib/id-table.ts says what an old one does to memory.
    else if (visits.size === 1) stay.visits = new Map();
    else visits.delete(msg);
    if (merged === 'withdrawn') ticket.delivery.giveBack();
    else if (merged && merged !== ticket) ticket.rideWith(merged);
    ticket.leftLately.push(node);
    this.tickets.touch(ticket);
  }

  private leaveSoon(visit: Visit, turns: number): void {
    if (turns === 0) this.leave(visit);
    else setImmediate(() => this.leaveSoon(visit, turns - 1));
  }

  private giveBackAll({ visits }: Stay): void {
    for (const { ticket } of [...visits.values()].flat()) ticket.delivery.giveBack();
  }

  private withdraw(ticket: Ticket): void {
    this.tickets.withdraw(ticket);
    const visits = [...ticket.visits];
    for (const visit of visits) this.leave(visit);
    for (const { node, arrived } of visits) {
      if (!arrived || !gathers(node) || this.stayAt(node).stopped) continue;
      // The old copy would end up in a group beside the new one, so that group starts again.
      this.giveBackAll(this.stayAt(node));
      node.receive({ reset: true } as FlowMessage);
    }
  }

  private checkHolds(): void {
    const held = this.tickets.heldTooLong();
    const stuck = Date.now() - (this.deploys.since ?? Infinity) > LONGEST_DEPLOY_MS;
    for (const source of this.sources) source.held(stuck ? STUCK_DEPLOY : held.get(source));
  }
}
