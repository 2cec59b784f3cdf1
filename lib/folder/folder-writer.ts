import type { EndpointSetup } from '../channel/endpoint';
import { Retries } from '../channel/retries';
import type { RetrySettings } from '../channel/settings';
import { faultOf } from '../errors';
import type { Delivery } from '../store/consumer';
import { codeOf } from './disk';
import { writeFileOnce, type OutgoingFile } from './write-file';

/** Writes the messages of a queue to a folder, one file each, and retries as a destination does. */
export class FolderWriter {
  private readonly retries: Retries;
  private readonly unwatch: () => void;
  private readonly name: string;
  private writing?: Promise<void>;
  private lastWrittenId?: number;

  constructor(
    private readonly folder: string,
    { name, store, channel, monitor }: EndpointSetup,
    settings: RetrySettings,
  ) {
    this.name = name;
    this.retries = new Retries(store, channel, monitor, settings, () =>
      monitor.alerts.set('LINK_LOST', this.retries.problem),
    );
    this.unwatch = this.retries.watch();
  }

  /** A message that `describe` throws on goes to the error queue. */
  write(delivery: Delivery, describe: () => Pick<OutgoingFile, 'name' | 'bytes'>): void {
    // After a skip, the last write may still be under way.
    this.writing = Promise.resolve(this.writing).then(() => this.attempt(delivery, describe));
  }

  /** Lets the file that is being written finish, so that it need not be written again. */
  async stop(): Promise<void> {
    await this.writing;
    this.unwatch();
  }

  private async attempt(delivery: Delivery, describe: () => Pick<OutgoingFile, 'name' | 'bytes'>): Promise<void> {
    const { id, key, redelivered } = delivery;
    let file;
    try {
      file = describe();
    } catch (error) {
      return this.retries.conclude(delivery, { failure: faultOf(error), retry: false });
    }
    // Each message is settled before the next, so a crash leaves only the first in doubt.
    const mayExist = redelivered && (this.lastWrittenId ?? id) === id;
    this.lastWrittenId = id;
    try {
      await writeFileOnce(this.folder, { ...file, id, key, mayExist });
    } catch (error) {
      // The system's own text has the file's name, which may be a patient's.
      const failure = { code: 'FILE_WRITE_FAILED', text: `Cannot write to ${this.folder} (${codeOf(error)})` };
      return this.retries.conclude(delivery, { failure, retry: true });
    }
    this.retries.conclude(delivery, { outcome: 'delivered', endedAt: this.name });
  }
}
