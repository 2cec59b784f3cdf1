import { hash } from 'node:crypto';
import type { Node } from 'node-red';
import type { Received } from '../../../lib/link/inbound/inbox';
import type { Delivery } from '../../../lib/store/consumer';
import type { Failure } from '../../../lib/store/records';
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
export interface Visit {
  ticket: Ticket;
  node: Node;
  msg: FlowMessage;
  since: number;
  arrived: boolean;
}

/** One delivery of a stored message, and where its copies are. */
export class Ticket {
  readonly visits = new Set<Visit>();
  /** Nodes that let go of a copy in this turn. Some do so only because they are being stopped. */
  leftLately: Node[] = [];
  failure?: Failure;
  /** The messages that a join merged this one into, and those that it merged into this one. */
  carriers?: Set<Ticket>;
  riders?: Set<Ticket>;
  private ordinals?: Map<string, number>;

  constructor(
    readonly number: number,
    readonly msgid: string,
    readonly source: Source,
    readonly delivery: Delivery,
    /** Present if the message came in on a link. */
    readonly received?: Received,
  ) {}

  /** From now on this message is finished only when `carrier` is, and shares its fate. */
  rideWith(carrier: Ticket): void {
    (this.carriers ??= new Set()).add(carrier);
    (carrier.riders ??= new Set()).add(this);
  }

  /** This ticket, and all that can be reached from it one way. Joins may tie tickets in a ring. */
  withAll(way: 'carriers' | 'riders'): Ticket[] {
    if (!this[way]) return [this];
    const reached = new Set<Ticket>([this]);
    for (const ticket of reached) for (const next of ticket[way] ?? []) reached.add(next);
    return [...reached];
  }

  /** Names the next thing that `node` does for this message, the same way in every delivery of it. */
  nextKey(node: Node, msg: FlowMessage): string {
    // The parts of a split may come in another order next time.
    let place = node.id;
    type Parts = { index?: unknown; parts?: Parts } | undefined;
    for (let parts = msg.parts as Parts; typeof parts?.index === 'number'; parts = parts.parts)
      place += `.${parts.index}`;
    const ordinal = (this.ordinals ??= new Map<string, number>()).get(place) ?? 0;
    this.ordinals.set(place, ordinal + 1);
    // The digest tells apart messages of two stores, or of one that was restored, that have the same id.
    const { id, originId, channel, digest } = this.delivery.message;
    // A join may group other messages next time, and the result is then not the one that was queued before.
    if (this.riders) {
      const merged = this.withAll('riders').map(({ delivery: { message } }) => message.originId ?? message.id);
      place += `+${hash('sha256', merged.sort().join(), 'base64url').slice(0, 12)}`;
    }
    return `${originId ?? id}/${digest.slice(0, 6)}/${channel}/${place}/${ordinal}`;
  }
}
