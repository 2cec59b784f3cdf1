import type { Node, NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import type { Link } from '../../lib/link/link';
import { readSettings } from '../../lib/settings';
import { settings as storeSettings } from '../store/settings';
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
  /** The deployed link nodes, broken ones too. */
  readonly links = new Map<string, LinkNode>();

  constructor(
    private readonly RED: NodeAPI,
    readonly tracker: Tracker,
  ) {
    this.userDir = RED.settings.userDir;
    this.stores = new Stores(RED);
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

/** Node-RED drops what is sent to a disabled node, which analysts take for a way to pause a feed. */
function warnOfDisabledOutNodes(RED: NodeAPI): void {
  RED.nodes.eachNode((node) => {
    if (!(node as { d?: boolean }).d || (node.type !== 'hl7-mllp-out' && node.type !== 'hl7-queue-out')) return;
    const advice = 'so messages for it are dropped. To pause a feed and keep its messages, suspend its link';
    RED.log.warn(`[${node.type}:${node.name || node.id}] The node is disabled, ${advice}`);
  });
}

const engines = new WeakMap<object, Engine>();

/** Each node file gets a `RED` of its own, but they all share one emitter. */
export function engineOf(RED: NodeAPI): Engine {
  let engine = engines.get(RED.events);
  // A program that embeds Node-RED may start it anew on another user directory.
  if (!engine) RED.events.on('flows:started', () => warnOfDisabledOutNodes(RED));
  if (!engine || engine.userDir !== RED.settings.userDir) {
    engines.set(RED.events, (engine = new Engine(RED, engine?.tracker ?? new Tracker(RED))));
  }
  return engine;
}
