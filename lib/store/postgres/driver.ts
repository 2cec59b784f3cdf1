import { join } from 'node:path';
import { ThreadedDriver } from '../thread';
import type { PostgresPlace } from './session';

export class PostgresDriver extends ThreadedDriver<PostgresPlace> {
  readonly shared = true;

  constructor(place: PostgresPlace) {
    super(join(__dirname, 'worker.js'), place);
  }
}
