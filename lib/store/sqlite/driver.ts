import { join } from 'node:path';
import type { Call, Committed, NumberedCall, Size } from '../driver';
import type { QueryName } from '../queries';
import { ThreadedDriver } from '../thread';

const LONGEST_WAIT_MS = 1000;

export class SqliteDriver extends ThreadedDriver<string> {
  readonly shared = false;
  /** Absent if a commit may have left rows in the insert buffer, which the reading thread does not look at. */
  private caughtUp?: Promise<unknown>;

  constructor(path: string) {
    super(join(__dirname, 'worker.js'), path);
  }

  override commit(instance: string, calls: NumberedCall[]): Promise<Committed> {
    this.caughtUp = undefined;
    return super.commit(instance, calls);
  }

  override async query(call: Call<QueryName>): Promise<unknown> {
    await this.catchUp();
    return super.query(call);
  }

  override async size(): Promise<Size> {
    await this.catchUp();
    return super.size();
  }

  /** A writer that is stuck must not keep operators from looking. */
  private catchUp(): Promise<unknown> {
    return (this.caughtUp ??= new Promise((resolve) => {
      setTimeout(resolve, LONGEST_WAIT_MS).unref();
      this.writer.ask({ type: 'catch-up' }).then(resolve, resolve);
    }));
  }
}
