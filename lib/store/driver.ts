import type { Fault } from '../errors';
import { operations, type OperationName } from './operations';
import { queries, type QueryName } from './queries';
import type { StoreEvent } from './records';
import type { Sql } from './sql';
import type { Transaction } from './transaction';

export interface Call<Name = OperationName> {
  name: Name;
  input: unknown;
}

/** A call keeps its number when it is asked for again. */
export interface NumberedCall extends Call {
  serial: number;
}

export interface Committed {
  results: unknown[];
  events: StoreEvent[];
  /** False if the transaction changed nothing, and so says nothing of whether the store can write. */
  wrote: boolean;
}

/** In bytes. */
export interface Size {
  /** The store's own running count. */
  counted: number;
  /** What a size limit is held against. */
  used: number;
}

export interface DriverListener {
  /** Events of other instances' transactions. */
  events(events: StoreEvent[]): void;
  /** Some of those may have been missed. */
  gap(): void;
  /** The driver has dealt with lost or damaged files, which someone should look into. */
  repaired?(outcome: Fault): void;
  /** It could not, and so cannot write. */
  failed?(fault: Fault): void;
}

/** A database. It opens itself on first use, and again after a failure. */
export interface Driver {
  /** Whether other instances may be using it at the same time. */
  readonly shared: boolean;
  /**
   * Runs the calls in order as one transaction, and resolves once that is on disk. Never called twice at once.
   * After a failure, the next batch starts with the calls that are tried again, and none of them takes effect twice.
   */
  commit(instance: string, calls: NumberedCall[]): Promise<Committed>;
  /** Runs a query on a connection of its own, so that it holds up no commit. */
  query(call: Call<QueryName>): Promise<unknown>;
  size(): Promise<Size>;
  /** Gives back some of the space that deletions freed. Resolves to true if there is more to give. */
  compact(): Promise<boolean>;
  listen?(listener: DriverListener): void;
  close(): Promise<void>;
}

export function* runCalls(calls: Call[], transaction: Transaction): Sql<Omit<Committed, 'wrote'>> {
  const results: unknown[] = [];
  for (const { name, input } of calls) results.push(yield* operations[name](transaction, input as never));
  yield* transaction.saveCounters();
  return { results, events: transaction.events };
}

export function runQuery({ name, input }: Call<QueryName>): Sql<unknown> {
  const query: (input: never) => Sql<unknown> = queries[name];
  return query(input as never);
}
