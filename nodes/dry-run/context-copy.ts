// The context that a dry run starts with. Only data is copied, and nothing goes back.
import { builtinModules } from 'node:module';
import { types } from 'node:util';
import { serialize } from 'node:v8';
import type { Node, NodeAPI } from 'node-red';
import { isJsonSafe } from '../common/properties';
import type { ContextCopy, FlowNode } from './job';

type Callback<Value> = (error: unknown, value: Value) => void;

interface Scope {
  keys(store: string | undefined, callback: Callback<string[]>): void;
  get(key: string, store: string | undefined, callback: Callback<unknown>): void;
}

const MOST_BYTES = 64 * 2 ** 20;
const READ_LIMIT_MS = 5000;
/** The table nodes set it themselves. */
const TABLES = 'hl7Table';
const UNREADABLE = Symbol('unreadable');

/** Nothing for what would not arrive as it is, such as a function or a connection. */
function sizeOf(value: unknown): number | undefined {
  const isData = isJsonSafe(value) || [types.isMap, types.isSet, types.isDate, Buffer.isBuffer].some((is) => is(value));
  try {
    return isData ? serialize(value).length : undefined;
  } catch {
    return undefined;
  }
}

/** What to require to get this value, if it is a module. */
function moduleOf(value: unknown): string | undefined {
  const loaded = Object.values(require.cache).findLast((one) => one && one.exports === value);
  // Loading some of the others prints a warning.
  const builtIn = builtinModules.filter((name) => !/^(_|node:|sys$|punycode$|wasi$|domain$|repl$)/.test(name));
  return loaded?.filename ?? builtIn.find((name) => module.require(name) === value);
}

function ask<Value>(read: (callback: Callback<Value>) => void): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(reject, READ_LIMIT_MS);
    read((error, value) => {
      clearTimeout(timer);
      if (error) reject(error);
      else resolve(value);
    });
  });
}

export class ContextCopier {
  readonly copy: ContextCopy = { stores: [], values: [], globals: {}, modules: {} };
  /** How many values could not be copied. Their keys may be patients' IDs. */
  leftOut = 0;
  private bytes = 0;

  /** Takes the stores' names and `functionGlobalContext` from Node-RED's settings. */
  constructor(private readonly settings: { contextStorage?: object; functionGlobalContext?: object }) {
    for (const [name, store] of Object.entries(settings.contextStorage ?? {})) {
      if (typeof store === 'string') this.copy.defaultStore = store;
      else this.copy.stores.push(name);
    }
    for (const [key, value] of Object.entries(settings.functionGlobalContext ?? {})) {
      if (this.fits(value)) this.copy.globals[key] = value;
      else this.addModule(key, moduleOf(value));
    }
  }

  /** The global context, and that of the tabs and nodes given, where they are deployed. */
  async readLive(RED: NodeAPI, nodes: FlowNode[]): Promise<void> {
    const scopes = new Map<string, unknown>();
    const wanted = new Set(nodes.flatMap(({ id, z }) => [id, z]));
    RED.nodes.eachNode(({ id, z }) => {
      if (scopes.has('global') && !wanted.has(z)) return;
      const context = (RED.nodes.getNode(id) as Node | null)?.context?.();
      if (!context) return;
      scopes.set('global', context.global);
      if (z && wanted.has(z)) scopes.set(z, context.flow);
      if (wanted.has(id)) scopes.set(`${id}:${z}`, context);
    });
    const stores = this.copy.stores.length > 0 ? this.copy.stores : [undefined];
    const reads = [...scopes].flatMap(([name, scope]) => stores.map((store) => this.read(name, scope as Scope, store)));
    for (const { status } of await Promise.allSettled(reads)) if (status === 'rejected') this.leftOut++;
  }

  private async read(name: string, scope: Scope, store: string | undefined): Promise<void> {
    const seed = (name === 'global' && (this.settings.functionGlobalContext as Record<string, unknown>)) || {};
    for (const key of await ask<string[]>((callback) => scope.keys(store, callback))) {
      const value = await ask((callback) => scope.get(key, store, callback)).catch(() => UNREADABLE);
      if (key === TABLES || value === seed[key]) continue;
      if (this.fits(value)) this.copy.values.push({ store, scope: name, key, value });
      else this.leftOut++;
    }
  }

  private addModule(key: string, file: string | undefined): void {
    if (file) this.copy.modules[key] = file;
    else this.leftOut++;
  }

  private fits(value: unknown): boolean {
    const bytes = this.bytes + (sizeOf(value) ?? Infinity);
    if (bytes <= MOST_BYTES) this.bytes = bytes;
    return bytes <= MOST_BYTES;
  }
}
