import { runCalls, type Call, type Committed } from '../driver';
import { Transaction } from '../transaction';
import type { Connection } from './connection';
import { NO_SHORTCUT, Stage } from './stage';

/** Runs the writing transactions on a file. */
export class Committer {
  /** Absent after a failure, which leaves what it remembers in doubt. */
  private stage?: Stage;

  constructor(private readonly database: Connection) {}

  /** Whether a query would miss something that was committed. */
  get behind(): boolean {
    return this.stage?.behind ?? true;
  }

  commit(instance: string, calls: Call[]): Committed {
    return this.transact((stage) => {
      const before = this.database.changes;
      const transaction = new Transaction(instance, Date.now(), stage.counters);
      const results: unknown[] = [];
      // Finish marks that come alone mean a quiet moment, which is the time to clear the stage.
      const isQuiet = calls.length === 1 && calls[0]?.name === 'finishAll';
      for (const call of calls) {
        const result = stage.shortcut(call, transaction);
        if (result === NO_SHORTCUT) break;
        results.push(result);
      }
      if (isQuiet || results.length < calls.length) {
        stage.clear();
        results.push(...this.database.drive(runCalls(calls.slice(results.length), transaction)).results);
      }
      return { results, events: transaction.events, wrote: this.database.changes > before };
    });
  }

  catchUp(): void {
    if (this.behind) this.transact((stage) => stage.clear());
  }

  private transact<Result>(work: (stage: Stage) => Result): Result {
    try {
      return this.database.transact(() => work((this.stage ??= new Stage(this.database))));
    } catch (error) {
      this.stage = undefined;
      throw error;
    }
  }
}
