// Makes of a flow file the flows that a dry run's process gets.
import { Hl7Error } from '../../lib/errors';
import { splitChannelId } from '../../lib/store/records';
import { labelOf } from '../common/tracking/node-traits';
import type { FlowNode } from './job';
import { IDLE, isContainer, runsForReal, SOURCE_TYPES } from './node-types';
import { reachableFrom } from './reach';

/** Where messages start: at one node, or at those that read these channels. */
export type Start = { from: string } | { channels: string[] };

export interface Prepared {
  flows: FlowNode[];
  from?: string;
  /** The nodes that a message may come to. */
  reached: FlowNode[];
}

/** All that the stand-in for another package's node gets. Its other properties may hold a password. */
const PLACEMENT = ['id', 'type', 'z', 'g', 'name', 'd', 'x', 'y', 'wires'];
const TAKE_INPUT = new Set(['hl7-mllp-out', 'hl7-file-out', 'hl7-queue-out', 'hl7-sequence', 'delay']);
const ENTRY_ID = 'hl7_dry_run_entry';
/** The real one stays out of the process, as credentials do. */
const SECRET = 'dry run';

/** Takes a flow file's list, or the `{ flows }` of Node-RED's admin API. */
export function readFlows(given: unknown): FlowNode[] {
  const flows: unknown = Array.isArray(given) ? given : (given as { flows?: unknown } | null)?.flows;
  const isNode = (node: FlowNode | null) =>
    typeof node?.id === 'string' && typeof node.type === 'string' && Array.isArray(node.wires ?? []);
  if (Array.isArray(flows) && flows.every(isNode)) return flows;
  throw new Hl7Error('BAD_FLOWS', 'The flows must be a list of nodes, each with an id and a type');
}

export function hasModules({ type, libs }: FlowNode): boolean {
  return type === 'function' && !!(libs as unknown[] | undefined)?.length;
}

/** The process, which knows the values of variables, has the last word. */
function mayRead({ id, type, link, queue }: FlowNode, channel: string): boolean {
  const { kind, owner } = splitChannelId(channel);
  const names = (value: unknown) => value === owner || String(value).startsWith('$') || owner.endsWith(`-${value}`);
  if (type === 'hl7-mllp-in') return kind === 'in' && names(link);
  if (type === 'hl7-queue-in') return kind === 'queue' && (!queue || names(queue));
  return SOURCE_TYPES.has(type) && (kind === 'file' || kind === 'dest') && names(id);
}

export function isReadBy(flows: FlowNode[], channel: string): boolean {
  return flows.some((node) => mayRead(node, channel));
}

/** A node that takes input gets the messages from one that is added in front of it. */
function startNode(flows: FlowNode[], from: string): FlowNode {
  const node = flows.find(({ id }) => id === from);
  if (!node?.wires) {
    const sources = flows
      .filter(({ type }) => SOURCE_TYPES.has(type))
      .map((one) => `${one.id} (${one.name || one.type})`);
    const hint = sources.length > 0 ? `. Messages come in at: ${sources.join(', ')}` : '';
    throw new Hl7Error('NO_START_NODE', `The flows have no node ${from} to start at${hint}`);
  }
  if (!runsForReal(node.type) && !TAKE_INPUT.has(node.type)) return node;
  return { id: ENTRY_ID, type: IDLE, z: node.z, name: 'Start of the dry run', wires: [[from]] };
}

function withoutSecrets({ ...node }: FlowNode): FlowNode {
  delete node.credentials;
  if (Array.isArray(node.env)) node.env = node.env.map((one) => (one?.type === 'cred' ? { ...one, value: '' } : one));
  if (node.type === 'hl7-deidentify') node.secret = SECRET;
  return node;
}

function placementOf(node: FlowNode): FlowNode {
  return Object.fromEntries(Object.entries(node).filter(([name]) => PLACEMENT.includes(name))) as FlowNode;
}

function forProcess(node: FlowNode, isReached: boolean): FlowNode {
  const { type, wires } = node;
  // Any function's On Start code may fill the context for the others.
  const isNeeded = isReached || !wires || isContainer(type) || (type === 'function' && !hasModules(node));
  // A message must not slip past a node that was wrongly thought out of reach.
  if (!isNeeded) return { ...placementOf(node), type: type === 'debug' ? type : IDLE };
  const keepsSettings = runsForReal(type) || (type.startsWith('hl7-') && type !== 'hl7-store');
  return keepsSettings ? withoutSecrets(node) : placementOf(node);
}

export function prepareFlows(given: FlowNode[], start: Start): Prepared {
  const first = 'from' in start ? startNode(given, start.from) : undefined;
  const channels = 'channels' in start ? start.channels : [];
  const starts = first ? [first] : given.filter((node) => channels.some((channel) => mayRead(node, channel)));
  const all = [...new Set([...given, ...starts])];
  const reached = reachableFrom(starts, all);
  // Node-RED takes a node with no position for a config node, and starts none that has no tab.
  const placed = (node: FlowNode) => (node.wires ? { x: 0, y: 0, ...node, z: node.z || 'hl7_dry_run_tab' } : node);
  return {
    flows: all.map((node) => placed(forProcess(node, reached.has(node)))),
    from: first?.id,
    reached: [...reached],
  };
}

/** Throws unless asked for: a module can do whatever Node.js can. `globals` name those in `functionGlobalContext`. */
export function refuseModules(reached: FlowNode[], globals: string[]): void {
  const usesGlobal = ({ type, func, initialize }: FlowNode) => {
    const code = type === 'function' ? `${func} ${initialize}` : '';
    return [...code.matchAll(/(?:['"`]|global\.)([\w$-]+)/g)].some(([, name = '']) => globals.includes(name));
  };
  const names = reached.filter((node) => hasModules(node) || usesGlobal(node)).map((node) => `"${labelOf(node)}"`);
  if (names.length === 0) return;
  throw new Hl7Error(
    'DRY_RUN_MODULES',
    `A function's modules can send, write and delete for real, even in a dry run. These use modules: ${names.join(', ')}`,
  );
}
