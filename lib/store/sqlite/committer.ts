import { BodyDamage } from '../body-damage';
import { runCalls, type Call, type Committed } from '../driver';
import { Transaction } from '../transaction';
import { isDamage, type Connection } from './connection';
import { DECLINED, InsertBuffer } from './insert-buffer';

/** Runs the writing transactions on a file. */
export class Committer {
  /** Dropped after a failure, since the rollback may have undone rows that it remembers. */
  private buffer?: InsertBuffer;
  private readonly damage = new BodyDamage();

  constructor(private readonly database: Connection) {}

  /** Whether a query would miss something that was committed. */
  get behind(): boolean {
    return this.buffer?.behind ?? true;
  }

  commit(instance: string, calls: Call[]): Committed {
    for (;;) {
      try {
        return this.tryCommit(instance, calls);
      } catch (error) {
        if (!this.damage.noteFailure(isDamage(error))) throw error;
      }
    }
  }

  catchUp(): void {
    if (this.behind) this.transact((buffer) => buffer.clear());
  }

  private tryCommit(instance: string, calls: Call[]): Committed {
    return this.transact((buffer) => {
      const before = this.database.changes;
      const transaction = new Transaction(instance, Date.now(), buffer.counters, this.damage);
      const results: unknown[] = [];
      // A commit that only finishes messages has no sender waiting for it, so emptying the buffer delays nobody.
      const isQuiet = calls.length === 1 && calls[0]?.name === 'finishAll';
      for (const call of calls) {
        const result = buffer.tryRun(call, transaction);
        if (result === DECLINED) break;
        results.push(result);
      }
      if (isQuiet || results.length < calls.length) {
        buffer.clear();
        results.push(...this.database.drive(runCalls(calls.slice(results.length), transaction)).results);
      }
      return { results, events: transaction.events, wrote: this.database.changes > before };
    });
  }

  private transact<Result>(work: (buffer: InsertBuffer) => Result): Result {
    try {
      return this.database.transact(() => work((this.buffer ??= new InsertBuffer(this.database))));
    } catch (error) {
      this.buffer = undefined;
      throw error;
    }
  }
}
