import { hash } from 'node:crypto';
import type { Node } from 'node-red';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { Identity } from '../../../lib/store/operations/outbound';
import type { Content, Failure } from '../../../lib/store/records';
import type { Store } from '../../../lib/store/store';
import type { FlowMessage } from '../flow-message';

/** The node that put a message into the flow. */
export interface Source {
  node: Node;
  store: Store;
  /** How long a node may hold a message before `held` is told. 0 for ever. */
  holdAlertMs: number;
  /** Called with a text while some message is held for too long, and with none once none is. */
  held(text: string | undefined): void;
}

/** One copy of a message, at one node or on its way there. */
export interface Copy {
  ticket: Ticket;
  node: Node;
  msg: FlowMessage;
  since: number;
  arrived: boolean;
  /** The wires that it took wherever there was more than one. */
  branches: string;
}

export function shorten(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 12);
}

/** One delivery of a stored message, and where its copies are. */
export class Ticket {
  readonly copies = new Set<Copy>();
  /** Nodes that let go of a copy in this turn. Some do so only because they are being stopped. */
  doneNodes: Node[] = [];
  /** Whether its count is to be judged after this turn. */
  touched = false;
  failure?: Failure;
  /** The messages that a join merged this one into, and those that it merged into this one. */
  mergedInto?: Set<Ticket>;
  mergedFrom?: Set<Ticket>;
  lastArrival?: Copy;
  private counts?: Map<string, number>;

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

  /** From now on this message is finished only when `result` is, and shares its fate. */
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
    // Branches, and the parts of a split, may come in another order next time.
    let place = `${this.copyAt(node, msg)?.branches ?? ''} ${about}`;
    type Parts = { index?: unknown; parts?: Parts } | undefined;
    for (let parts = msg.parts as Parts; typeof parts?.index === 'number'; parts = parts.parts)
      place += `.${parts.index}`;
    // A join may group other messages next time, and the result is then not the one that was queued before.
    if (this.mergedFrom)
      place += `+${this.withAll('mergedFrom')
        .map(({ firstId }) => firstId)
        .sort()
        .join()}`;
    // After its own NAK a flow may well do other things, so those get other keys.
    const stem = `${this.prefixAt(node)}${this.delivery.message.refusals ?? 0}/${shorten(place)}`;
    return `${stem}/${this.count(stem)}`;
  }

  /** How the store tells whether `node` has queued this content before. */
  identify(node: Node, msg: FlowMessage, { topic, patientId, digest }: Content): Identity {
    const key = this.nextKey(node, msg, `${topic} ${patientId}`);
    if (!this.delivery.redelivered) return { key };
    const prefix = this.prefixAt(node);
    return { key, repeat: { prefix, seen: this.count(prefix + digest) } };
  }

  /** The copy that `node` is working on: this very object if it has it, else the one that came last. */
  copyAt(node: Node, msg: FlowMessage): Copy | undefined {
    const known = this.lastArrival;
    if (known?.node === node && known.msg === msg) return known;
    let latest;
    for (const copy of this.copies) {
      if (copy.node !== node || !copy.arrived) continue;
      if (copy.msg === msg) return copy;
      latest = copy;
    }
    return latest;
  }

  private get firstId(): number {
    return this.delivery.message.originId ?? this.delivery.message.id;
  }

  /** The digest tells apart messages of two stores, or of one that was restored, that have the same id. */
  private prefixAt(node: Node): string {
    const { channel, digest } = this.delivery.message;
    return `${this.firstId}/${shorten(`${digest} ${channel} ${node.id}`)}/`;
  }

  private count(what: string): number {
    const before = (this.counts ??= new Map<string, number>()).get(what) ?? 0;
    this.counts.set(what, before + 1);
    return before;
  }
}
