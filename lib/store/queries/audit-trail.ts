import type { AuditEntry } from '../shapes';
import { all, type Sql } from '../sql';

export interface AuditFilter {
  before?: number;
  messageId?: number;
  limit: number;
}

/** Newest first. */
export function* auditTrail({ before = Number.MAX_SAFE_INTEGER, messageId, limit }: AuditFilter): Sql<AuditEntry[]> {
  const about = messageId === undefined ? [] : [messageId];
  // prettier-ignore
  const rows = yield* all<Omit<AuditEntry, 'detail'> & { detail?: string }>(
    `SELECT a.id, at, actor AS "user", action, channel, c.name, message_id AS "messageId", detail
     FROM audit a LEFT JOIN channels c ON c.id = a.channel
     WHERE a.id < ? ${about.length > 0 ? 'AND message_id = ?' : ''} ORDER BY a.id DESC LIMIT ?`,
    before, ...about, limit,
  );
  return rows.map((row) => ({ ...row, detail: row.detail && JSON.parse(row.detail) }));
}
