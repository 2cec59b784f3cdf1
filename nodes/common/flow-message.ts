import type { NodeMessage } from 'node-red';
import type { Fault, Finding } from '../../lib/errors';
import type { Header } from '../../lib/link/dialect';

/** `msg.hl7`: plain facts for switch nodes. */
export interface Hl7Facts {
  id?: number;
  link?: string;
  version?: string;
  type?: string;
  event?: string;
  controlId?: string;
  sender?: string;
  remote?: string;
  redelivered?: boolean;
  warnings?: string[];
  error?: Fault;
  findings?: Finding[];
  [other: string]: unknown;
}

export interface FlowMessage extends NodeMessage {
  hl7?: Hl7Facts;
  [other: string]: unknown;
}

/** Sets `msg.topic` and the header's facts. Other facts stay, since crash tracking depends on them. */
export function describe(msg: FlowMessage, header: Header): void {
  const { version, type, event, controlId, sender, warnings } = header;
  msg.topic = header.topic;
  // Node.js 20 takes many times as long over a spread that adds properties.
  msg.hl7 = Object.assign({}, msg.hl7, { version, type, event, controlId, sender, warnings });
}
