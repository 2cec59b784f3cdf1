// What a dry run and its process tell each other.
import type { Trial } from '../../lib/console/dry-run/shapes';
import type { Fault } from '../../lib/errors';
import type { Content } from '../../lib/store/records';

/** A node as a flow file has it. */
export interface FlowNode {
  id: string;
  type: string;
  z?: string;
  name?: string;
  wires?: string[][];
  [property: string]: unknown;
}

export interface ContextCopy {
  /** The names of the context stores, and which is the default. */
  stores: string[];
  defaultStore?: string;
  values: { store?: string; scope: string; key: string; value: unknown }[];
  /** The data in `functionGlobalContext`. */
  globals: Record<string, unknown>;
  /** The modules in it, each as what to require. */
  modules: Record<string, string>;
}

export interface Job {
  /** Node-RED's main file. */
  nodeRed: string;
  userDir: string;
  flows: FlowNode[];
  context: ContextCopy;
  /** The node at which every message starts. Without it, each starts at the node that reads its channel. */
  from?: string;
  /** How long one message may stay in the flow. */
  messageLimitMs: number;
}

/** A stored message, or a file's bytes. */
export interface Sample extends Partial<Content> {
  body: Buffer;
  id: number;
  /** What texts call it. */
  label: string;
  channel?: string;
  remote?: string;
  properties?: string;
}

export type Request = { type: 'start'; job: Job } | { type: 'try'; sample: Sample } | { type: 'finish' };

export type Report =
  /** It waits for the next message. */
  | { type: 'ready' }
  | { type: 'trial'; id: number; trial: Trial }
  | { type: 'note'; text: string }
  | { type: 'end'; error?: Fault };
