import { Hl7Error, faultOf } from '../errors';
import type { Deployment } from './deployment';
import type { TableState, UnknownCode } from './shapes';

/** It counts the unknown codes, and does not name them: they come from messages. */
export function tableStates(deployment: Deployment): TableState[] {
  return deployment.tables().map(({ id, name, table, failure = table?.failure }) => ({
    id,
    name,
    size: table?.size ?? 0,
    loadedAt: table?.loadedAt,
    warnings: table?.warnings ?? [],
    unknownCodes: table?.unknownCodes.size ?? 0,
    error: failure && faultOf(failure),
  }));
}

/** The commonest first. */
export function unknownCodesOf(deployment: Deployment, id: string): UnknownCode[] {
  const found = deployment.tables().find((one) => one.id === id);
  if (!found) throw new Hl7Error('NO_SUCH_TABLE', 'No such table is deployed');
  return [...(found.table?.unknownCodes ?? [])]
    .map(([code, count]) => ({ code, count }))
    .sort((a, b) => b.count - a.count);
}
