import { indexedThrough, type FurtherIds } from '../queries/patient-index';
import { write, type Sql } from '../sql';
import type { Transaction } from '../transaction';

export function* patientIndexState(transaction: Transaction): Sql<{ through: number; lastId: number }> {
  return { through: yield* indexedThrough(), lastId: yield* transaction.lastId() };
}

export function* indexPatients(_transaction: Transaction, { after, through, ids }: FurtherIds): Sql<void> {
  // Another instance was quicker.
  if ((yield* indexedThrough()) !== after) return;
  for (const [messageId, patientId] of ids) {
    // Retention may have removed the message since it was read.
    yield* write('INSERT INTO patient_ids SELECT id, CAST(? AS TEXT) FROM messages WHERE id = ?', patientId, messageId);
  }
  yield* write('UPDATE patient_index SET indexed_through = ?', through);
}
