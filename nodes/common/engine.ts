import { EventEmitter } from 'node:events';
import type { Node, NodeAPI } from 'node-red';
import type { Alert } from '../../lib/channel/alerts';
import type { Endpoint } from '../../lib/channel/endpoint';
import { Traffic } from '../../lib/channel/monitor';
import { Hl7Error } from '../../lib/errors';
import type { Link } from '../../lib/link/link';
import { readSettings } from '../../lib/settings';
import type { Store } from '../../lib/store/store';
import { settings as storeSettings } from '../store/settings';
import { Receivers } from './receivers';
import { Stores, type StoreHandle, type StoreOptions } from './stores';
import { Tracker } from './tracking/tracker';

/** A config node that could not start keeps the reason, for the nodes that use it to show. */
export interface LinkNode extends Node {
  link?: Link;
  failure?: Hl7Error;
}

export interface StoreNode extends Node {
  options?: StoreOptions;
  failure?: Hl7Error;
}

/** The id in a property that refers to a config node. The editor's list holds `_ADD_` while none is chosen. */
export function chosenId(reference: unknown): string | undefined {
  return reference && reference !== '_ADD_' ? String(reference) : undefined;
}

/** What all our nodes in one Node-RED share. */
export class Engine {
  readonly userDir?: string;
  readonly stores: Stores;
  readonly receivers: Receivers;
  /** The deployed link nodes, broken ones too. */
  readonly links = new Map<string, LinkNode>();
  /** The destinations and folders that are running. */
  readonly endpoints = new Map<string, Endpoint>();
  /** The alerts of all links, endpoints and queues, with the name of each. */
  readonly alerts = new EventEmitter<{ alert: [Alert, name: string] }>().setMaxListeners(0);
  /** By node id, with the location of the store that they were counted in. */
  readonly traffic = new Map<string, { traffic: Traffic; location?: string }>();

  constructor(
    private readonly RED: NodeAPI,
    readonly tracker: Tracker,
  ) {
    this.userDir = RED.settings.userDir;
    this.stores = new Stores(RED);
    this.receivers = new Receivers(RED);
  }

  /** The counts of a link or endpoint. They go on from before the deploy, unless it has moved to another store. */
  trafficOf(id: string, store: Store): Traffic {
    const location = [...this.stores.open.values()].find((open) => open.store === store)?.location;
    const known = this.traffic.get(id);
    const traffic = known && known.location === location ? known.traffic : new Traffic();
    this.traffic.set(id, { traffic, location });
    return traffic;
  }

  forgetRemoved(): void {
    for (const key of this.traffic.keys()) {
      const id = key.replace(/#opposite$/, '');
      if (!this.links.has(id) && !this.endpoints.has(id)) this.traffic.delete(key);
    }
  }

  /** A config node that is named but missing is an error. Falling back would put messages in the wrong place. */
  configNode<Config extends Node>(reference: unknown, type: string): Config | undefined {
    const id = chosenId(reference);
    if (!id) return undefined;
    const node = this.RED.nodes.getNode(id) as Config | null;
    if (node?.type !== type) throw new Hl7Error('BAD_SETTING', `The ${type} node ${id} is missing or disabled`);
    return node;
  }

  link(id: unknown): Link {
    const node = this.configNode<LinkNode>(id, 'hl7-link');
    if (!node?.link) throw node?.failure ?? new Hl7Error('BAD_SETTING', 'No link is chosen');
    return node.link;
  }

  /** With no id, the default store. */
  store(id: unknown): StoreHandle {
    const node = this.configNode<StoreNode>(id, 'hl7-store');
    if (node?.failure) throw node.failure;
    return this.stores.acquire(node?.options ?? readSettings(storeSettings, {}));
  }
}

const QUEUEING_TYPES = ['hl7-mllp-out', 'hl7-queue-out', 'hl7-destination', 'hl7-file-out'];

/** Analysts take disabling a node for a way to pause a feed. */
function warnOfDisabledOutNodes(RED: NodeAPI): void {
  RED.nodes.eachNode((node) => {
    if (!(node as { d?: boolean }).d || !QUEUEING_TYPES.includes(node.type)) return;
    const effect = 'so stored messages for it hold up their feeds, and others are dropped';
    RED.log.warn(
      `[${node.type}:${node.name || node.id}] The node is disabled, ${effect}. To pause it alone, suspend it`,
    );
  });
}

const engines = new WeakMap<object, Engine>();

/** Each node file gets a `RED` of its own, but they all share one emitter. */
export function engineOf(RED: NodeAPI): Engine {
  let engine = engines.get(RED.events);
  if (!engine) {
    for (const event of ['flows:stopping', 'flows:starting'])
      RED.events.on(event, () => engineOf(RED).receivers.forget());
    RED.events.on('flows:started', () => {
      warnOfDisabledOutNodes(RED);
      engineOf(RED).forgetRemoved();
    });
  }
  // A program that embeds Node-RED may start it anew on another user directory.
  if (!engine || engine.userDir !== RED.settings.userDir) {
    engines.set(RED.events, (engine = new Engine(RED, engine?.tracker ?? new Tracker(RED))));
  }
  return engine;
}
