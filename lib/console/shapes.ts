// The JSON of the admin routes, as docs/reference/api.md describes it. The editor shares this file, so it imports nothing from Node.
import type { Fault } from '../errors';
import type { Summary } from '../store/shapes';

export { DELIVERY_OUTCOMES, MESSAGE_STATES, type DeliveryOutcome, type MessageState } from '../store/records';
export type { AuditEntry, BulkResult, History, Summary } from '../store/shapes';

export interface Counts {
  accepted: number;
  failed: number;
  duplicates: number;
  retries: number;
  /** The outcomes of finished messages. */
  delivered: number;
  filtered: number;
  unconfirmed: number;
}

/** What the store holds for a link or a queue. */
export interface QueueCounts {
  waiting: number;
  /** The first of those that wait. */
  oldestId?: number;
  oldestAt?: number;
  awaiting: number;
  errors: number;
}

export interface InstanceState {
  name: string;
  /** Whether it is the one that answered the request. */
  self: boolean;
  state: string;
  peers: string[];
  counts: Counts;
}

export interface LinkState extends QueueCounts {
  id: string;
  name: string;
  store?: string;
  channel?: string;
  /** Absent for an MLLP link. */
  kind?: 'destination' | 'file-out' | 'file-in';
  direction?: 'in' | 'out';
  /** The link has another state, with the same id, for its other direction. */
  twoWay?: true;
  protocol?: 'v2' | 'v3';
  state: string;
  reason?: string;
  listens?: boolean;
  address?: string;
  peers: string[];
  /** Absent if the link uses no sequence numbers. */
  sequence?: number;
  counts: Counts;
  /** Messages in each ten seconds of the last ten minutes, oldest first. */
  rate: number[];
  lastMessageAt?: number;
  alerts: Fault[];
  /** These two are there only with a shared store. */
  owner?: string;
  instances?: InstanceState[];
}

/** Whether a link is stopped until someone resumes it. */
export function isHalted({ state }: Pick<LinkState, 'state'>): boolean {
  return state === 'suspended' || state === 'exited' || state === 'frozen';
}

export interface QueueState extends QueueCounts {
  store: string;
  channel: string;
  kind: string;
  name: string;
  /** Nothing that is deployed takes its messages. */
  orphaned: boolean;
  owner?: string;
}

export interface StoreState {
  id: string;
  name: string;
  shared: boolean;
  error?: Fault;
}

export interface TableState {
  id: string;
  name: string;
  /** The number of its codes. */
  size: number;
  loadedAt?: number;
  warnings: string[];
  unknownCodes: number;
  error?: Fault;
}

export interface UnknownCode {
  code: string;
  count: number;
}

export interface Overview {
  now: number;
  stores: StoreState[];
  links: LinkState[];
  queues: QueueState[];
  tables: TableState[];
}

export interface Page {
  store: string;
  messages: Summary[];
  /** The `before` that goes on with the search. Absent at its end. */
  next?: number;
}

/** The name of a segment, field or component. `parts[0]` is its first part. */
export interface Names {
  name: string;
  parts: Names[];
}

export interface Shown {
  text: string;
  /** Whether `text` is only the start. */
  truncated: boolean;
}

export interface MessageContent extends Shown {
  charset: string;
  patientId: string;
  lane: string;
  errorDetail?: string;
  properties?: unknown;
  reply?: Shown;
  finalReply?: Shown;
  attempts: { number: number; errorDetail?: string; reply?: Shown }[];
  /** By segment, for the message's v2 version. */
  names: Record<string, Names>;
}

export interface Differences {
  differences: { path: string; before: string; after: string }[];
  names: Record<string, Names>;
}

export interface TestResult {
  /** Outbound only: the stored message. */
  id?: number;
  replies: (Shown & { code?: string; positive: boolean })[];
  error?: Fault;
}
