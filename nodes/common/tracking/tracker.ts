import type { Node, NodeAPI } from 'node-red';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { FlowMessage } from '../flow-message';
import { Deploys } from './deploys';
import { NodeState } from './node-state';
import { gathers, isPassThrough, labelOf, wireCount } from './node-traits';
import { OpenRequests } from './open-requests';
import { shorten } from './output-keys';
import { Routes } from './routes';
import { Suspects } from './suspects';
import type { Copy, Source, Ticket } from './ticket';
import { Tickets } from './tickets';

const HOLD_CHECK_MS = 1000;
/** Node-RED gives a node 15 seconds to close. */
const LONGEST_DEPLOY_MS = 20_000;
const STUCK_DEPLOY = 'No message enters the flow, as the last deploy has not finished. Look for missing node types';
const LONGEST_BRANCHES = 500;

interface SendEvent {
  msg: FlowMessage;
  source: { node: Node; port?: number };
  destination: { id: string; node?: Node };
}

interface ReceiveEvent {
  msg: FlowMessage;
  destination: { node: Node };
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
  private readonly tickets: Tickets;
  private readonly openRequests = new OpenRequests(() => this.updatePauses());
  private readonly sources = new Set<Source>();
  private readonly routes: Routes;
  private readonly suspects: Suspects;
  private readonly hooks: Hooks;
  private holdTimer?: NodeJS.Timeout;

  constructor(RED: NodeAPI) {
    this.hooks = RED.hooks as unknown as Hooks;
    this.routes = new Routes(RED);
    this.suspects = new Suspects(RED, () => this.tickets.live.inOrder());
    this.tickets = new Tickets(
      (node) => this.stateOf(node).stopped,
      (ticket) => this.suspects.left(ticket),
    );
    this.deploys = new Deploys(RED).on('change', (underWay) => {
      // The deploy may have brought the node that they wait for.
      if (!underWay) for (const { blocked, delivery } of this.tickets.live.inOrder()) if (blocked) delivery.requeue();
      this.updatePauses();
    });
  }

  /** Returns a function that undoes this. */
  join(source: Source): () => void {
    if (this.sources.size === 0) this.hook();
    this.sources.add(source);
    this.suspects.start();
    this.holdTimer ??= setInterval(() => this.checkHolds(), HOLD_CHECK_MS).unref();
    this.updatePause(source);
    return () => void this.sources.delete(source);
  }

  /** Gives `msg` its ticket, and has the source's node send it on its first output. */
  follow(msg: FlowMessage, source: Source, delivery: Delivery, received: Received | undefined): void {
    const ticket = this.tickets.issue(msg, source, delivery, received);
    // V8 takes a function that is assigned straight to a property for long-lived, and would keep the message with it.
    const withdraw = () => this.withdraw(ticket);
    delivery.onWithdrawn = withdraw;
    this.suspects.admit(ticket, (failure) => {
      const { node, isDestination } = source;
      if (failure) ticket.fail({ kind: 'refused', failure });
      else if (!isDestination || wireCount(node) > 0) node.send(msg);
      else ticket.blocked = { cause: `Nothing is wired to "${labelOf(node)}"`, isOver: () => wireCount(node) > 0 };
      if (ticket.copies.size === 0) this.tickets.touch(ticket);
    });
  }

  ticketOf(msg: FlowMessage): Ticket | undefined {
    return this.tickets.of(msg);
  }

  private hook(): void {
    const { hooks, states } = this;
    hooks.remove('*.hl7-tracker');
    hooks.add('preRoute.hl7-tracker', (event: SendEvent) => this.routing(event));
    hooks.add('preDeliver.hl7-tracker', (event: SendEvent) => this.sending(event));
    hooks.add('onReceive.hl7-tracker', (event: ReceiveEvent) => this.arriving(event));
    hooks.add('postReceive.hl7-tracker', ({ destination }: ReceiveEvent) => states.get(destination.node)?.arrived());
    hooks.add('onComplete.hl7-tracker', ({ msg, node, error }: CompleteEvent) =>
      states.get(node.node)?.completed(msg, error),
    );
  }

  private routing({ msg, source, destination }: SendEvent): false | void {
    const ticket = this.ticketOf(msg);
    if (!ticket || this.routes.isRunning(source.node, destination.id)) return;
    const cause = this.routes.obstacle(source.node, destination.id);
    if (cause && this.deploys.underWay) ticket.delivery.requeue();
    else if (cause) ticket.blocked ??= { cause, isOver: () => this.routes.isRunning(source.node, destination.id) };
    return false;
  }

  private sending({ msg, source, destination: { node } }: SendEvent): void {
    const ticket = this.ticketOf(msg);
    if (source.node.type === 'join' && (ticket || this.tickets.isWithdrawn(msg))) {
      // The result has only its last part's ticket, and the join is about to say that it is done with the others.
      const state = this.stateOf(source.node);
      state.merged = ticket ?? 'withdrawn';
      queueMicrotask(() => (state.merged = undefined));
    }
    if (!ticket || !node) return;
    // A split gives its parts new ids, and then only this leads back to the ticket.
    if (msg.hl7?.ticket !== ticket.number && (msg.hl7 === undefined || typeof msg.hl7 === 'object')) {
      const { id, key } = ticket.delivery;
      msg.hl7 = { id, key, ...msg.hl7, ticket: ticket.number };
    }
    const own = ticket.copyAt(source.node, msg);
    const before = own?.branches ?? '';
    // What a link call sends has come back from the flow that it called, and carries on from there.
    const parent = source.node.type === 'link call' && ticket.latest?.node.type === 'link out' ? ticket.latest : own;
    if (own && parent) own.sent = parent.sent = 'wired';
    this.enter(ticket, node, msg, parent, wireCount(source.node) > 1 ? `${before}>${source.port}:${node.id}` : before);
    if (isPassThrough(node)) return;
    for (let copy = parent; copy; copy = isPassThrough(copy.node) ? copy.parent : undefined) copy.examined = true;
  }

  private arriving({ msg, destination: { node } }: ReceiveEvent): false | void {
    const state = this.states.get(node);
    const expected = state?.expected(msg);
    const ticket = expected?.ticket ?? this.ticketOf(msg);
    if (!ticket) {
      if (this.tickets.isWithdrawn(msg)) return false;
      // A message that was finished too early can still fail here.
      return (this.tickets.finished.has(this.tickets.idOf(msg)) ? this.stateOf(node) : state)?.arriving(msg, undefined);
    }
    // A link call's target, and Catch and Complete nodes, are handed their copy with no wire.
    const before = node.type === 'link in' ? ticket.latest?.branches : '';
    const copy = expected ?? this.enter(ticket, node, msg, ticket.latest, `${before}>${node.id}`);
    copy.arrived = true;
    if (expected) ticket.latest = copy;
    return this.stateOf(node).arriving(msg, copy);
  }

  private stateOf(node: Node): NodeState {
    let state = this.states.get(node);
    if (!state) {
      const repairsParts = node.type === 'switch' && !!this.routes.configOf(node.id)?.repair;
      this.states.set(node, (state = new NodeState(node, this.tickets, this.openRequests, repairsParts)));
    }
    return state;
  }

  private enter(ticket: Ticket, node: Node, msg: FlowMessage, parent: Copy | undefined, taken: string): Copy {
    // A flow may loop.
    const branches = taken.length > LONGEST_BRANCHES ? shorten(taken) : taken;
    // prettier-ignore
    const copy: Copy = {
      ticket, node, msg, parent, branches, since: Date.now(),
      arrived: false, sent: 'nowhere', confirmed: false, examined: false, waited: false,
    };
    this.stateOf(node).enter(copy);
    return copy;
  }

  private withdraw(ticket: Ticket): void {
    this.tickets.withdraw(ticket);
    const copies = [...ticket.copies];
    for (const copy of copies) {
      if (this.deploys.underWay) this.openRequests.add(copy);
      this.stateOf(copy.node).leave(copy);
    }
    for (const { node, arrived } of copies) {
      if (!arrived || !gathers(node) || this.stateOf(node).stopped) continue;
      // The old copy would end up in a group beside the new one, so that group starts again.
      this.stateOf(node).requeueAll();
      node.receive({ reset: true } as FlowMessage);
    }
  }

  private updatePause(source: Source): void {
    source.setPaused(this.deploys.underWay || this.openRequests.holdsUp(source.channel));
  }

  private updatePauses(): void {
    for (const source of this.sources) this.updatePause(source);
  }

  private checkHolds(): void {
    // Some nodes begin to listen only once they have connected.
    for (const { blocked, delivery } of this.tickets.live.inOrder()) if (blocked?.isOver()) delivery.requeue();
    const held = this.tickets.heldUp();
    const stuck = Date.now() - (this.deploys.since ?? Infinity) > LONGEST_DEPLOY_MS;
    for (const source of this.sources) source.held(stuck ? STUCK_DEPLOY : held.get(source));
  }
}
