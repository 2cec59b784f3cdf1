import { createHook } from 'node:async_hooks';
import type { Node } from 'node-red';
import type { FlowMessage } from '../flow-message';
import { failureAt } from './failures';
import { reachesOut, wiresOf } from './node-traits';
import { endUnconfirmed } from './outcomes';
import type { Copy } from './ticket';

/** A node with no output can only ever fail. Its first message waits this long for that, and later ones briefly. */
const FIRST_SINK_WAIT_MS = 5000;
const SINK_WAIT_MS = 250;
/** An answer may be several messages, or be followed by an error. */
const TURNS_AFTER_ANSWER = 2;
const CURE = 'It neither answers nor says when it is done. Use a node that does, or follow it with an outcome node';

let startedAsyncWork = false;
/** It slows every promise down, so it is on only while a node that has never answered takes a message. */
const asyncWork = createHook({ init: () => void (startedAsyncWork = true) });

export function afterTurns(turns: number, work: () => void): void {
  if (turns === 0) work();
  else setImmediate(afterTurns, turns - 1, work);
}

/** Runs once the current turn's promises are through, and before any I/O or timer. */
export function atEndOfTurn(work: () => void): void {
  queueMicrotask(() => process.nextTick(work));
}

/** node-red-contrib-queue-gate passes messages on at once, until someone has it queue them. */
function isQueueingGate(node: Node): boolean {
  const { storeName } = node as { storeName?: string };
  let state: unknown = 'queueing';
  if (node.type === 'q-gate') node.context().get('state', storeName, (_: unknown, value: unknown) => (state = value));
  return node.type === 'q-gate' && state === 'queueing';
}

/** Decides when a node that never calls `done` has finished with a message: when it sends or fails, or time is up. */
export class WithoutDone {
  /** The copies that it has not answered, oldest first. */
  private readonly waiting = new Map<Copy, NodeJS.Timeout | undefined>();
  /** All that a switch has yet to judge, ours or not. It goes in order, and does not say which it dropped. */
  private readonly unjudged: FlowMessage[] = [];
  /** Messages that it seemed to drop. If it sends or fails on one after all, it is a node that takes its time. */
  private readonly unanswered = new WeakSet<FlowMessage>();
  private answers: 'never' | 'at-once' | 'late';
  private hasTimedOut = false;
  private probing?: Copy;

  constructor(
    private readonly node: Node,
    private readonly leave: (copy: Copy) => void,
    /** Whether it is a switch that renumbers the parts of a split, and says nothing of those that it drops. */
    private readonly repairsParts: boolean,
  ) {
    const isImmediate = node.type === 'rbe' || node.type.startsWith('subflow');
    this.answers = isImmediate ? 'at-once' : node.type === 'switch' ? 'late' : 'never';
  }

  /** Called before the node gets a message. `copy` is absent if that is not one of ours. */
  arriving(msg: FlowMessage, copy: Copy | undefined): void {
    const isRepaired = this.repairsParts && !!msg.parts;
    if (this.node.type === 'switch' && !isRepaired) this.unjudged.push(msg);
    this.unanswered.delete(msg);
    if (!copy) return;
    this.waiting.set(copy, undefined);
    // It judges one message in each turn.
    if (isRepaired)
      return afterTurns(this.waiting.size + this.unjudged.length + TURNS_AFTER_ANSWER, () => this.release(copy));
    if (this.answers === 'never' && this.hasTimedOut) {
      this.probing = copy;
      startedAsyncWork = false;
      asyncWork.enable();
    } else atEndOfTurn(() => this.keptBeyondTurn(copy, true));
  }

  /** Called when the node's input listener has returned. */
  arrived(): void {
    const copy = this.probing;
    if (!copy) return;
    asyncWork.disable();
    this.probing = undefined;
    const isAtWork = startedAsyncWork;
    atEndOfTurn(() => this.keptBeyondTurn(copy, isAtWork));
  }

  /** The copy that a send or an error is about, if that names no message of ours. */
  unnamed(hasMessage: boolean): Copy | undefined {
    if (this.node.type !== 'switch') {
      const copies = [...this.waiting.keys()];
      return copies.findLast(({ waited }) => !waited) ?? copies[0];
    }
    const msg = hasMessage ? undefined : this.unjudged.shift();
    for (const copy of this.waiting.keys()) if (copy.msg === msg) return copy;
    return undefined;
  }

  /** The node has sent or failed on this object. */
  judged(msg: FlowMessage): void {
    const index = this.unjudged.indexOf(msg);
    if (index >= 0) this.unjudged.splice(index, 1);
    if (this.unanswered.delete(msg)) this.answers = 'late';
  }

  answered(copy: Copy, how: 'sent' | 'failed'): void {
    if (!this.waiting.has(copy)) return;
    if (how === 'sent' || this.answers !== 'never') {
      if (copy.waited) this.answers = 'late';
      else if (this.answers === 'never') this.answers = 'at-once';
    }
    copy.confirmed = how === 'sent' && reachesOut(this.node);
    this.forget(copy);
    afterTurns(TURNS_AFTER_ANSWER, () => this.leave(copy));
  }

  /** The first waiting copy of a ticket, for an answer in a new object. */
  copyOf(ticketId: number): Copy | undefined {
    for (const copy of this.waiting.keys()) if (copy.ticket.id === ticketId) return copy;
    return undefined;
  }

  forget(copy: Copy): void {
    clearTimeout(this.waiting.get(copy));
    this.waiting.delete(copy);
  }

  private release(copy: Copy): void {
    if (this.waiting.has(copy)) this.leave(copy);
  }

  private keptBeyondTurn(copy: Copy, mayBeAtWork: boolean): void {
    copy.waited = true;
    if (!this.waiting.has(copy)) return;
    if (this.answers === 'at-once' && !isQueueingGate(this.node)) {
      // An old filter has dropped it.
      this.unanswered.add(copy.msg);
      return this.leave(copy);
    }
    if (!mayBeAtWork) return this.giveUp(copy);
    const { confirmTimeout } = copy.ticket.source.settings;
    const isSink = this.answers === 'never' && wiresOf(this.node).length === 0;
    const waitMs = Math.min(confirmTimeout, !isSink ? Infinity : this.hasTimedOut ? SINK_WAIT_MS : FIRST_SINK_WAIT_MS);
    const timeOut = (): void => {
      this.hasTimedOut = true;
      // A sender that is still waiting keeps the message, and can send it again.
      const { received } = copy.ticket;
      if (received && !isSink)
        received.requestFailure ??= failureAt(this.node, 'FLOW_TIMEOUT', `did not answer within ${waitMs} ms`);
      this.giveUp(copy);
    };
    this.waiting.set(copy, setTimeout(timeOut, waitMs));
  }

  private giveUp(copy: Copy): void {
    endUnconfirmed(copy, CURE);
    this.leave(copy);
  }
}
