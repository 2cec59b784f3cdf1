import type { Failure, MessageState } from '../records';
import { first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { close } from './rows';

/** Moves an unfinished message that is damaged to the error queue, and says whether it was unfinished. */
export function* setAside(transaction: Transaction, id: number, failure: Failure): Sql<boolean> {
  const row = yield* first<{ channel: string; state: MessageState; expects?: string }>(
    'SELECT channel, state, expects FROM messages WHERE id = ?',
    id,
  );
  if (!row) return false;
  const { channel, state, expects } = row;
  transaction.events.push({ type: 'damaged', channel, id });
  if (state !== 'queued' && state !== 'held' && state !== 'awaiting') return false;
  yield* close(transaction, id, 'error', 'TRUE', { failure });
  // If its sender sends it again, that copy takes its place, and does not count as a duplicate.
  yield* write('UPDATE messages SET declined = 1, expects = NULL WHERE id = ?', id);
  if (expects === 'answer') transaction.events.push({ type: 'answered', channel, id });
  if (expects === 'request') transaction.events.push({ type: 'resolved', channel, id });
  return true;
}
