import { join } from 'node:path';
import { ThreadedDriver } from '../thread';

export class SqliteDriver extends ThreadedDriver<string> {
  readonly shared = false;

  constructor(path: string) {
    super(join(__dirname, 'worker.js'), path);
  }
}
