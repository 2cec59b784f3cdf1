// Sequence numbers that are checked or stamped inside a flow, rather than by a link.
import { following, receiveNumber, type SequenceCheck } from '../../protocol/sequence';
import { first, write, type Sql } from '../sql';
import type { Transaction } from '../transaction';
import { readChannel } from './channels';

const REMEMBER_MS = 30 * 24 * 3_600_000;

interface CounterInput {
  channel: string;
  /** Names this use of the counter. A message that is delivered again must get the result that it got before. */
  key?: string;
}

export function* checkNumber(transaction: Transaction, input: CounterInput & { number?: number }): Sql<SequenceCheck> {
  return yield* advance(transaction, input, (stored) => receiveNumber(stored, input.number));
}

export function* takeNumber(transaction: Transaction, input: CounterInput): Sql<number> {
  const take = (stored: number) => ({ number: Math.max(stored, 1), next: following(Math.max(stored, 1)) });
  return (yield* advance(transaction, input, take)).number;
}

function* advance<Result extends { next: number }>(
  transaction: Transaction,
  { channel, key }: CounterInput,
  step: (stored: number) => Result,
): Sql<Result> {
  const earlier = key && (yield* first<{ result: string }>('SELECT result FROM numbered WHERE key = ?', key));
  if (earlier) return JSON.parse(earlier.result) as Result;
  const { sequence } = yield* readChannel(transaction, { channel });
  const result = step(sequence);
  if (result.next === sequence) return result;
  yield* write('UPDATE channels SET sequence = ? WHERE id = ?', result.next, channel);
  if (key) yield* write('INSERT INTO numbered VALUES (?, ?, ?)', key, transaction.now, JSON.stringify(result));
  yield* write('DELETE FROM numbered WHERE at < ?', transaction.now - REMEMBER_MS);
  return result;
}
