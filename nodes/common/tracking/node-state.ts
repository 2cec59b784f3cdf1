import type { Node } from 'node-red';
import type { FlowMessage } from '../flow-message';
import { cureForBlindSend, hiddenProblem, isNonMessageError, raisedAt, unwiredFailure } from './failures';
import { onError, onSend, onWarning } from './intercept';
import { callsDone, isWired, reachesOut } from './node-traits';
import type { OpenRequests } from './open-requests';
import { endAtLeaf, endUnconfirmed, isLastFunction } from './outcomes';
import { partsOf } from './output-keys';
import type { Copy, Ticket } from './ticket';
import type { Tickets } from './tickets';
import { afterTurns, atEndOfTurn, WithoutDone } from './without-done';

/** A Catch node's copy, or the node's own result, may follow an error. */
const TURNS_AFTER_ERROR = 3;
const PASSES_KEPT = 10_000;
const UNNAMED_ANSWER =
  'It answers with a new message, which cannot be tied to the one that it got. Use a node that passes msg on';

/** The copies that one node has of our messages, and what it does with them. */
export class NodeState {
  stopped = false;
  /** For a join: the ticket of what it has just sent. */
  merged?: Ticket | 'withdrawn';
  private copies = new Map<FlowMessage, Copy[]>();
  private readonly withoutDone?: WithoutDone;
  /** The copy that its input listener is being called with. */
  private receiving?: Copy;
  /** For a function: the error that Node-RED has just logged about a result that is no message. */
  private nonMessageError?: unknown;
  /** For a filter node: the messages that it has let pass, which it would take for repeats if they came again. */
  private readonly passed?: Set<string>;

  constructor(
    private readonly node: Node,
    private readonly tickets: Tickets,
    private readonly openRequests: OpenRequests,
    repairsParts: boolean,
  ) {
    if (!callsDone(node)) this.withoutDone = new WithoutDone(node, (copy) => this.leave(copy), repairsParts);
    if (node.type === 'rbe') this.passed = new Set();
    node.on('close', () => {
      this.stopped = true;
      this.requeueAll();
    });
    onSend(node, (msg, output) => this.sent(msg, output));
    onError(node, (error, msg) => (msg ? this.failedOn(msg, error) : this.failed(error)));
    // A switch only warns when its JSONata fails, and drops the message.
    if (node.type === 'switch') onWarning(node, (warning) => this.failed(warning));
  }

  /** The copy of this object that is on its way here. Another receiver may have changed it since it was sent. */
  expected(msg: FlowMessage): Copy | undefined {
    return this.copies.get(msg)?.find(({ arrived }) => !arrived);
  }

  enter(copy: Copy): void {
    const { copies } = this;
    const earlier = copies.size > 0 ? copies.get(copy.msg) : undefined;
    copies.set(copy.msg, earlier ? [...earlier, copy] : [copy]);
    copy.ticket.copies.add(copy);
    if (this.stopped) copy.ticket.delivery.requeue();
  }

  /** `copy` is absent for a message that is not ours. Returns false if the node must not get it. */
  arriving(msg: FlowMessage, copy: Copy | undefined): false | undefined {
    this.withoutDone?.arriving(msg, copy);
    if (!copy) return undefined;
    if (copy.ticket.delivery.redelivered && this.passed?.has(copy.ticket.delivery.key + partsOf(msg))) {
      this.node.send(msg);
      return false;
    }
    this.receiving = copy;
    if (isLastFunction(this.node)) atEndOfTurn(() => (copy.waited = true));
    return undefined;
  }

  arrived(): void {
    this.receiving = undefined;
    this.withoutDone?.arrived();
  }

  completed(msg: FlowMessage, error: unknown): void {
    const { node } = this;
    const copy = this.copies.get(msg)?.[0];
    if (!copy) return this.openRequests.answered(node, this.tickets.idOf(msg));
    const { ticket } = copy;
    const cause = error || this.nonMessageError;
    this.nonMessageError = undefined;
    const hasFailed = ticket.problems?.some((problem) => problem.copy === copy);
    const problem = hasFailed
      ? undefined
      : cause
        ? raisedAt(node, cause)
        : hiddenProblem(node, msg, copy.sent !== 'nowhere');
    if (problem) ticket.fail(problem, copy);
    else if (!hasFailed && reachesOut(node)) {
      const cure = cureForBlindSend(node, msg);
      if (cure) endUnconfirmed(copy, `It reports success without hearing from the other end. ${cure}`);
      else copy.confirmed = true;
    }
    ticket.latest = copy;
    this.leave(copy);
  }

  leave(copy: Copy): void {
    const { ticket, msg } = copy;
    if (!ticket.copies.delete(copy)) return;
    const { copies, merged } = this;
    const all = copies.get(msg) ?? [];
    if (all.length > 1) all.splice(all.indexOf(copy), 1);
    // A new Map is cheaper than an emptied one, and lib/id-table.ts says what an old one does to memory.
    else if (copies.size === 1) this.copies = new Map();
    else copies.delete(msg);
    this.withoutDone?.forget(copy);
    if (merged === 'withdrawn') ticket.delivery.requeue();
    else if (merged && merged !== ticket) ticket.mergeInto(merged);
    else if (!merged && copy.sent !== 'wired') endAtLeaf(copy);
    ticket.doneNodes.push(this.node);
    this.tickets.touch(ticket);
  }

  requeueAll(): void {
    for (const { ticket } of [...this.copies.values()].flat()) ticket.delivery.requeue();
  }

  private copyFor(msg: FlowMessage): Copy | undefined {
    const own = this.copies.get(msg)?.[0];
    const ticket = own ? undefined : this.tickets.of(msg);
    return own ?? (ticket && (this.withoutDone?.copyOf(ticket.id) ?? ticket.copyAt(this.node, msg)));
  }

  private sent(msg: FlowMessage | undefined, output: number): void {
    const { node, withoutDone } = this;
    if (!msg) {
      const dropped = node.type === 'switch' && withoutDone?.unnamed(false);
      if (dropped) this.leave(dropped);
      return;
    }
    withoutDone?.judged(msg);
    const copy = this.copyFor(msg) ?? this.sentUntracked(msg);
    if (!copy) return;
    if (copy.sent === 'nowhere') copy.sent = 'unwired';
    const problem = isWired(node, output) ? undefined : unwiredFailure(node, msg, output);
    if (problem) copy.ticket.fail(problem, copy);
    withoutDone?.answered(copy, 'sent');
    if (!this.passed) return;
    this.passed.add(copy.ticket.delivery.key + partsOf(msg));
    if (this.passed.size > PASSES_KEPT) this.passed.delete(this.passed.values().next().value as string);
  }

  /** The node has sent a message that has no copy here. Returns the copy that it is the answer to, if any. */
  private sentUntracked(msg: FlowMessage): Copy | undefined {
    const { node, tickets, withoutDone } = this;
    const ticketId = tickets.idOf(msg);
    if (ticketId) {
      tickets.finished.sentLate(ticketId, node);
      if (withoutDone) this.openRequests.answered(node, ticketId);
      return undefined;
    }
    // A message with an id is the answer to one that was not ours.
    const copy = msg._msgid ? undefined : withoutDone?.unnamed(true);
    if (copy?.waited) endUnconfirmed(copy, UNNAMED_ANSWER);
    else if (copy) msg._msgid = copy.ticket.msgid;
    return copy;
  }

  private failedOn(msg: FlowMessage, error: unknown): void {
    const { node, tickets, withoutDone } = this;
    withoutDone?.judged(msg);
    const ticket = this.copies.get(msg)?.[0]?.ticket ?? tickets.of(msg);
    if (!ticket) {
      this.openRequests.answered(node, tickets.idOf(msg));
      return tickets.finished.failedLate(tickets.idOf(msg), raisedAt(node, error).failure);
    }
    const copy = this.copyFor(msg);
    // Node-RED reports the error of `done(error)` a second time.
    if (!copy || !ticket.problems?.some((problem) => problem.copy === copy)) ticket.fail(raisedAt(node, error), copy);
    if (!copy) return;
    ticket.latest = copy;
    if (withoutDone) withoutDone.answered(copy, 'failed');
    // A function node goes on after an error and then calls done. For most others, an error is the last word.
    else if (node.type !== 'function' && (copy.msg === msg || node.type === 'link call')) {
      afterTurns(TURNS_AFTER_ERROR, () => this.leave(copy));
    }
  }

  /** An error that names no message. From a function that is only a log line. */
  private failed(error: unknown): void {
    if (isNonMessageError(this.node, error)) {
      this.nonMessageError = error;
      queueMicrotask(() => (this.nonMessageError = undefined));
    }
    if (this.node.type === 'function') return;
    const copy = this.withoutDone ? this.withoutDone.unnamed(false) : this.receiving;
    if (copy) this.failedOn(copy.msg, error);
  }
}
