import type { Node } from 'node-red';
import type { Monitor } from '../../../lib/channel/monitor';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { Ending, Failure, NewMessage } from '../../../lib/store/records';
import type { Store } from '../../../lib/store/store';
import type { FlowMessage } from '../flow-message';
import { EarlierOutputs } from './earlier-outputs';
import type { Problem } from './failures';
import { outputKey, ownerHash, partsOf, shorten } from './output-keys';

/** How a trip through a flow ended. Whether a failure is retried depends on the source, unless the flow says. */
export type FlowResult = Ending | { failure: Failure; retry: 'never' | 'by-setting' | 'always' };

/** The node that put a message into the flow. */
export interface Source {
  node: Node;
  /** That of its link or queue. */
  name: string;
  store: Store;
  channel: string;
  monitor: Monitor;
  settings: { holdAlert: number; confirmTimeout: number; requireOutcome: boolean };
  /** Behind a destination, a bad HTTP status or exit code is a failure whatever follows it. */
  isDestination: boolean;
  conclude(delivery: Delivery, result: FlowResult): void;
  /** Called with a text while some message is held up, and with none once none is. */
  held(text: string | undefined): void;
  setPaused(paused: boolean): void;
}

/** One copy of a message, at one node or on its way there. */
export interface Copy {
  ticket: Ticket;
  node: Node;
  msg: FlowMessage;
  /** The copy that it was made from, at the node before. */
  parent: Copy | undefined;
  since: number;
  arrived: boolean;
  /** The wires that it took wherever there was more than one. */
  branches: string;
  /** Where the node has sent it on to. */
  sent: 'nowhere' | 'unwired' | 'wired';
  /** Whether the node has handed it to another system, and said so. */
  confirmed: boolean;
  /** Whether a later node may have looked at this node's result. */
  examined: boolean;
  /** Whether the node kept it beyond the turn in which it came. Known only where it matters. */
  waited: boolean;
}

export type Verdict = 'delivered' | 'filtered' | 'retry' | 'failed';

/** One delivery of a stored message, where its copies are, and what has become of them. */
export class Ticket {
  readonly copies = new Set<Copy>();
  /** Nodes that finished with a copy in this turn. Some do so only because they are being stopped. */
  doneNodes: Node[] = [];
  /** Whether its count is to be judged after this turn. */
  touched = false;
  /** The messages that a join merged this one into, and those that it merged into this one. */
  mergedInto?: Set<Ticket>;
  mergedFrom?: Set<Ticket>;
  /** The copy that a node last took, finished or failed on. Link, Catch and Complete nodes get theirs from it. */
  latest?: Copy;
  problems?: (Problem & { copy?: Copy })[];
  /** What outcome nodes have said. */
  verdicts?: { verdict: Verdict; copy: Copy; detail?: string }[];
  /** The most telling of the ways in which its copies ended. */
  ending?: Ending & { rank: number };
  /** The node that first queued it. */
  queuedAt?: string;
  /** Set if it waits for a node that it cannot reach. */
  blocked?: { cause: string; isOver(): boolean };
  private counts?: Map<string, number>;
  private earlier?: Map<Store, EarlierOutputs>;

  constructor(
    readonly id: number,
    /** What `msg.hl7.ticket` holds. */
    readonly number: number,
    readonly msgid: string,
    readonly source: Source,
    readonly delivery: Delivery,
    /** Present if the message came in on a link. */
    readonly received?: Received,
  ) {}

  fail(problem: Problem, copy?: Copy): void {
    (this.problems ??= []).push({ ...problem, copy });
    if (copy) this.latest = copy;
  }

  /** From now on this message is finished only when `result` is, and ends as that does. */
  mergeInto(result: Ticket): void {
    (this.mergedInto ??= new Set()).add(result);
    (result.mergedFrom ??= new Set()).add(this);
  }

  /** This ticket, and all that can be reached from it one way. Joins may tie tickets in a ring. */
  withAll(way: 'mergedInto' | 'mergedFrom'): Ticket[] {
    if (!this[way]) return [this];
    const reached = new Set<Ticket>([this]);
    for (const ticket of reached) for (const next of ticket[way] ?? []) reached.add(next);
    return [...reached];
  }

  /** Names the next thing that `node` does for this message, the same way in every delivery of it. */
  nextKey(node: Node, msg: FlowMessage, about = ''): string {
    const { firstId, message } = this.delivery;
    // Branches, and the parts of a split, may come in another order next time.
    const parts = partsOf(msg);
    let place = `${this.copyAt(node, msg)?.branches ?? ''} ${about}${parts}`;
    // A join may group other messages next time, and the result is then not the one that was queued before.
    if (this.mergedFrom) {
      const firstIds = this.withAll('mergedFrom').map(({ delivery }) => delivery.firstId);
      place += `+${firstIds.sort().join()}`;
    }
    const stem = `${firstId}/${ownerHash(message, node.id)}/${message.refusals ?? 0}/${shorten(place)}`;
    const ordinal = (this.counts ??= new Map<string, number>()).get(stem) ?? 0;
    this.counts.set(stem, ordinal + 1);
    return outputKey(stem, ordinal, parts);
  }

  /** The key under which `node` queues a message, or false if an earlier delivery has queued it. */
  keyFor(node: Node, msg: FlowMessage, output: NewMessage, store: Store): string | Promise<string | false> {
    const key = this.nextKey(node, msg, `${output.topic} ${output.patientId}`);
    if (!this.delivery.redelivered) return key;
    let earlier = (this.earlier ??= new Map<Store, EarlierOutputs>()).get(store);
    if (!earlier)
      this.earlier.set(
        store,
        (earlier = new EarlierOutputs(store, this.delivery, this.source.monitor, () => this.copies.size)),
      );
    return earlier.keyFor(output, key, !!this.mergedFrom);
  }

  /** Called when a copy has left a node. */
  progressed(): void {
    if (this.earlier) for (const earlier of this.earlier.values()) earlier.pairIfComplete();
  }

  /** Called when the message is taken out of the flow. */
  withdrawn(): void {
    for (const earlier of this.earlier?.values() ?? []) earlier.dropWaiting();
  }

  /** The copy that `node` is working on: this very object if it has it, else the one that came last. */
  copyAt(node: Node, msg: FlowMessage): Copy | undefined {
    const known = this.latest;
    if (known?.node === node && known.msg === msg) return known;
    let last;
    for (const copy of this.copies) {
      if (copy.node !== node || !copy.arrived) continue;
      if (copy.msg === msg) return copy;
      last = copy;
    }
    return last;
  }
}
