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
import { shorten, type Source, type Ticket, type Copy } from './ticket';
import { Tickets } from './tickets';

/** How many turns of the event loop a node that never calls `done` is taken to hold a message. */
const TURNS_WITHOUT_DONE = 3;
const HOLD_CHECK_MS = 1000;
/** Node-RED gives a node 15 seconds to close. */
const LONGEST_DEPLOY_MS = 20_000;
const STUCK_DEPLOY = 'No message enters the flow, as the last deploy has not finished. Look for missing node types';
const LONGEST_BRANCHES = 500;

/** What one node has of our messages. */
interface NodeState {
  copies: Map<FlowMessage, Copy[]>;
  stopped: boolean;
  /** For a join: the ticket of what it has just sent. */
  merged?: Ticket | 'withdrawn';
  /** For a function: what it has just been told about a result that is no message. */
  nonMessageError?: unknown;
}

interface SendEvent {
  msg: FlowMessage;
  source?: { node: Node; port?: number };
  destination: { node?: Node };
}

interface CompleteEvent {
  msg: FlowMessage;
  node: { node: Node };
  error?: unknown;
}

type Hooks = { add(id: string, hook: (event: never) => false | void): void; remove(id: string): void };

/** Counts the live copies of stored messages: up when one is sent to a node, and down when that node is done with it. */
export class Tracker {
  readonly deploys: Deploys;
  private readonly states = new WeakMap<Node, NodeState>();
  private readonly tickets = new Tickets((node) => this.stateOf(node).stopped);
  private readonly sources = new Set<Source>();
  private readonly warnedTypes = new Set<string>();
  private readonly hooks: Hooks;
  private holdTimer?: NodeJS.Timeout;

  constructor(RED: NodeAPI) {
    this.hooks = RED.hooks as unknown as Hooks;
    this.deploys = new Deploys(RED).on('change', (underWay) => {
      this.hooks.remove('*.hl7-deploy');
      if (underWay) this.hooks.add('onSend.hl7-deploy', (events: SendEvent[]) => this.checkRoutes(events));
    });
  }

  /** `setPaused` holds back deliveries while a deploy has some nodes stopped. Returns a function that undoes this. */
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
    if (ticket.copies.size === 0) this.tickets.touch(ticket);
  }

  ticketOf(msg: FlowMessage): Ticket | undefined {
    return this.tickets.of(msg);
  }

  private hook(): void {
    this.hooks.remove('*.hl7-tracker');
    this.hooks.add('preDeliver.hl7-tracker', (event: SendEvent) => this.sending(event));
    this.hooks.add('onReceive.hl7-tracker', (event: SendEvent) => this.arriving(event));
    this.hooks.add('onComplete.hl7-tracker', (event: CompleteEvent) => this.completed(event));
  }

  /** What is sent to a node that is stopped vanishes without a trace, but for the node that routing did not find. */
  private checkRoutes(events: SendEvent[]): void {
    for (const event of events) {
      const ticket = this.ticketOf(event.msg);
      if (ticket) queueMicrotask(() => event.destination.node || ticket.delivery.requeue());
    }
  }

  private sending({ msg, source, destination: { node } }: SendEvent): void {
    const ticket = this.ticketOf(msg);
    if (source?.node.type === 'join' && (ticket || this.tickets.isWithdrawn(msg))) {
      // The result has only its last part's ticket, and the join is about to say that it is done with the others.
      const state = this.stateOf(source.node);
      state.merged = ticket ?? 'withdrawn';
      queueMicrotask(() => (state.merged = undefined));
    }
    if (!ticket || !node || !source) return;
    // A split gives its parts new ids, and then only this leads back to the ticket.
    if (msg.hl7?.ticket !== ticket.number && (msg.hl7 === undefined || typeof msg.hl7 === 'object')) {
      msg.hl7 = { id: ticket.delivery.message.id, ...msg.hl7, ticket: ticket.number };
    }
    const before = ticket.copyAt(source.node, msg)?.branches ?? '';
    this.enter(ticket, node, msg, branches(source.node) ? `${before}>${source.port}:${node.id}` : before);
  }

  private arriving({ msg, destination: { node } }: SendEvent): false | void {
    if (!node) return;
    // Another receiver of the same object may have changed it since it was sent.
    const expected = this.states
      .get(node)
      ?.copies.get(msg)
      ?.find(({ arrived }) => !arrived);
    const ticket = expected?.ticket ?? this.ticketOf(msg);
    if (!ticket) return this.tickets.isWithdrawn(msg) ? false : undefined;
    // A link out node does not send, so nothing would show that its other end is stopped.
    if (this.deploys.underWay && node.type === 'link out') {
      ticket.delivery.requeue();
      return false;
    }
    // Link, Catch and Complete nodes are handed their copy with no wire.
    const before = node.type === 'link in' ? ticket.lastArrival?.branches : '';
    const copy = expected ?? this.enter(ticket, node, msg, `${before}>${node.id}`);
    copy.arrived = true;
    if (expected) ticket.lastArrival = copy;
    if (callsDone(node)) return;
    this.leaveSoon(copy, TURNS_WITHOUT_DONE);
    if (isKnownToBeQuick(node) || this.warnedTypes.has(node.type)) return;
    this.warnedTypes.add(node.type);
    ticket.source.node.warn(
      `The node "${labelOf(node)}" (${node.type}) does not say when it is done with a message. ` +
        'What it still holds at a crash or a redeploy is not delivered again',
    );
  }

  private completed({ msg, node: { node }, error }: CompleteEvent): void {
    const state = this.states.get(node);
    const copy = state?.copies.get(msg)?.[0];
    if (!state || !copy) return;
    const cause = error || state.nonMessageError;
    state.nonMessageError = undefined;
    if (cause) copy.ticket.failure ??= failureAt(node, cause);
    this.leave(copy);
  }

  private stateOf(node: Node): NodeState {
    const known = this.states.get(node);
    if (known) return known;
    const state: NodeState = { copies: new Map(), stopped: false };
    this.states.set(node, state);
    node.on('close', () => {
      state.stopped = true;
      this.requeueAll(state);
    });
    onError(node, (error, msg) => {
      if (msg) return this.failed(node, error, msg);
      if (!isNonMessageError(node, error)) return;
      state.nonMessageError = error;
      queueMicrotask(() => (state.nonMessageError = undefined));
    });
    return state;
  }

  private failed(node: Node, error: unknown, msg: FlowMessage): void {
    const own = this.stateOf(node).copies.get(msg)?.[0];
    const ticket = own?.ticket ?? this.ticketOf(msg);
    if (!ticket) return;
    ticket.failure ??= failureAt(node, error);
    // A function node goes on after an error and then calls done. For most others, an error is the last word.
    const copy = own ?? (node.type === 'link call' ? ticket.copyAt(node, msg) : undefined);
    if (copy && node.type !== 'function') this.leaveSoon(copy, TURNS_WITHOUT_DONE);
  }

  private enter(ticket: Ticket, node: Node, msg: FlowMessage, taken: string): Copy {
    // A flow may loop.
    const branches = taken.length > LONGEST_BRANCHES ? shorten(taken) : taken;
    const copy = { ticket, node, msg, since: Date.now(), arrived: false, branches };
    const { copies, stopped } = this.stateOf(node);
    const earlier = copies.size > 0 ? copies.get(msg) : undefined;
    copies.set(msg, earlier ? [...earlier, copy] : [copy]);
    ticket.copies.add(copy);
    if (stopped) ticket.delivery.requeue();
    return copy;
  }

  private leave(copy: Copy): void {
    const { ticket, node, msg } = copy;
    if (!ticket.copies.delete(copy)) return;
    const state = this.stateOf(node);
    const { copies, merged } = state;
    const all = copies.get(msg) ?? [];
    if (all.length > 1)
      copies.set(
        msg,
        all.filter((other) => other !== copy),
      );
    // A new Map is cheaper than an emptied one, and lib/id-table.ts says what an old one does to memory.
    else if (copies.size === 1) state.copies = new Map();
    else copies.delete(msg);
    if (merged === 'withdrawn') ticket.delivery.requeue();
    else if (merged && merged !== ticket) ticket.mergeInto(merged);
    ticket.doneNodes.push(node);
    this.tickets.touch(ticket);
  }

  private leaveSoon(copy: Copy, turns: number): void {
    if (turns === 0) this.leave(copy);
    else setImmediate(() => this.leaveSoon(copy, turns - 1));
  }

  private requeueAll({ copies }: NodeState): void {
    for (const { ticket } of [...copies.values()].flat()) ticket.delivery.requeue();
  }

  private withdraw(ticket: Ticket): void {
    this.tickets.withdraw(ticket);
    const copies = [...ticket.copies];
    for (const copy of copies) this.leave(copy);
    for (const { node, arrived } of copies) {
      if (!arrived || !gathers(node) || this.stateOf(node).stopped) continue;
      // The old copy would end up in a group beside the new one, so that group starts again.
      this.requeueAll(this.stateOf(node));
      node.receive({ reset: true } as FlowMessage);
    }
  }

  private checkHolds(): void {
    const held = this.tickets.heldTooLong();
    const stuck = Date.now() - (this.deploys.since ?? Infinity) > LONGEST_DEPLOY_MS;
    for (const source of this.sources) source.held(stuck ? STUCK_DEPLOY : held.get(source));
  }
}
