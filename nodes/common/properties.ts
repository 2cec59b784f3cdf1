// The properties of a flow message that are stored with a queued message, and come back with it.
import type { Node } from 'node-red';
import type { Provenance } from '../../lib/store/enqueue';
import type { Store } from '../../lib/store/store';
import type { FlowMessage } from './flow-message';
import { labelOf } from './tracking/node-traits';
import type { Ticket } from './tracking/ticket';

const MAX_PROPERTY_BYTES = 64 * 1024;
const MAX_DEPTH = 20;

/** These belong to one trip through a flow, or are read anew from the message. */
const PASSING = new Set(['payload', '_msgid', '_linkSource', '_event']);
const PASSING_FACTS = new Set([
  'id',
  'ticket',
  'key',
  'outcome',
  'duplicate',
  'redelivered',
  'version',
  'type',
  'event',
  'controlId',
  'sender',
  'warnings',
  'ack',
]);

/** Objects from a function node have another realm's prototypes, so those are told by their depth. */
function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isJsonSafe(value: unknown, within: unknown[] = []): boolean {
  if (value === null || value === undefined || typeof value === 'string' || typeof value === 'boolean') return true;
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || !isPlain(value) || within.length > MAX_DEPTH || within.includes(value)) return false;
  const path = [...within, value];
  return Object.values(value).every((item) => isJsonSafe(item, path));
}

function without(passing: Set<string>, object: object): Record<string, unknown> {
  const kept: Record<string, unknown> = {};
  for (const name of Object.keys(object)) {
    if (!passing.has(name) && name !== '__proto__') kept[name] = (object as Record<string, unknown>)[name];
  }
  return kept;
}

function packProperties(msg: FlowMessage, warn: (names: string[]) => void): string {
  const kept = without(PASSING, msg);
  kept.hl7 = without(PASSING_FACTS, msg.hl7 ?? {});
  // JSON leaves out what is undefined.
  for (const name in kept) if (!isJsonSafe(kept[name])) kept[name] = undefined;
  let json = JSON.stringify(kept);
  if (Buffer.byteLength(json) <= MAX_PROPERTY_BYTES) return json;
  const sizeOf = (name: string) => JSON.stringify(kept[name] ?? null).length;
  const dropped: string[] = [];
  for (const name of Object.keys(kept).sort((a, b) => sizeOf(b) - sizeOf(a))) {
    dropped.push(name);
    kept[name] = undefined;
    json = JSON.stringify(kept);
    if (Buffer.byteLength(json) <= MAX_PROPERTY_BYTES) break;
  }
  warn(dropped);
  return json;
}

export function unpackProperties(properties: string | undefined): FlowMessage {
  return JSON.parse(properties ?? '{}') as FlowMessage;
}

/** The id of the stored message that a flow message comes from, if it is in this store. */
export function sourceIdIn(store: Store, ticket: Ticket | undefined): number | undefined {
  return ticket?.source.store === store ? ticket.delivery.message.id : undefined;
}

const warned = new WeakSet<Node>();

export function provenanceOf(node: Node, msg: FlowMessage, ticket: Ticket | undefined, store: Store): Provenance {
  const properties = packProperties(msg, (names) => {
    if (!warned.has(node))
      node.warn(
        `Not kept with the queued message, being over ${MAX_PROPERTY_BYTES} bytes: msg.${names.join(', msg.')}`,
      );
    warned.add(node);
  });
  if (ticket) ticket.queuedAt ??= labelOf(node);
  return {
    node: node.id,
    properties,
    sourceId: sourceIdIn(store, ticket),
    keyFor: ticket && ((output) => ticket.keyFor(node, msg, output, store)),
  };
}
