import type { Sql } from '../sql';
import { auditTrail } from './audit-trail';
import { channelCounts } from './channel-counts';
import { depths } from './depths';
import { lastBody } from './last-body';
import { messageContent, messageHistory } from './message';
import { newErrors } from './new-errors';
import { unindexedPatients } from './patient-index';
import { searchStep } from './search';

/** Reads that may be slow, and so run beside the writer. */
export const queries = {
  auditTrail,
  channelCounts,
  depths,
  lastBody,
  messageContent,
  messageHistory,
  newErrors,
  searchStep,
  unindexedPatients,
};

export type QueryName = keyof typeof queries;
export type QueryInput<Name extends QueryName> = Parameters<(typeof queries)[Name]>;
export type QueryResult<Name extends QueryName> =
  ReturnType<(typeof queries)[Name]> extends Sql<infer Result> ? Result : never;
