import type { NodeAPI } from 'node-red';
import { Hl7Error, messageOf } from '../../lib/errors';
import type { Dialect } from '../../lib/protocol/dialect';
import type { FlowMessage } from './flow-message';
import { envelopeOf } from './payloads';

/** The text at a property such as `msg.topic`, or at a path in the payload such as `MSH-10`; '' if there is none. */
export function valueAt(RED: NodeAPI, msg: FlowMessage, path: string): string {
  if (!path.startsWith('msg.')) return envelopeOf(msg.payload).message.get(path);
  let value: unknown;
  try {
    value = RED.util.getMessageProperty(msg, path);
  } catch {
    // Node-RED throws where a property on the way is missing.
    return '';
  }
  return typeof value === 'object' && value ? JSON.stringify(value) : String(value ?? '');
}

/** A bad path should fail the deploy, and not every message. */
export function checkPath(dialect: Dialect, setting: string, path: string): void {
  try {
    if (path) dialect.control(0, undefined).message.get(path);
  } catch (error) {
    throw new Hl7Error('BAD_SETTING', `The setting "${setting}" is no path: ${messageOf(error)}`);
  }
}
