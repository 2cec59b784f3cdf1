import type { Sql } from '../sql';
import { depths } from './depths';
import { lastBody } from './last-body';

/** Reads that may be slow, and so run beside the writer. */
export const queries = { depths, lastBody };

export type QueryName = keyof typeof queries;
export type QueryInput<Name extends QueryName> = Parameters<(typeof queries)[Name]>;
export type QueryResult<Name extends QueryName> =
  ReturnType<(typeof queries)[Name]> extends Sql<infer Result> ? Result : never;
