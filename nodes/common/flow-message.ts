import type { NodeMessage } from 'node-red';
import type { Fault, Finding } from '../../lib/errors';
import type { Header } from '../../lib/protocol/dialect';

/** `msg.hl7`: plain facts for switch nodes. */
export interface Hl7Facts {
  id?: number;
  key?: string;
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
  msg.topic = header.topic;
  // A copy, since other messages may share the object.
  msg.hl7 = withHeader(Object.assign({}, msg.hl7), header);
}

export function withHeader(facts: Hl7Facts, header: Header): Hl7Facts {
  facts.version = header.version;
  facts.type = header.type;
  facts.event = header.event;
  facts.controlId = header.controlId;
  facts.sender = header.sender;
  facts.warnings = header.warnings;
  return facts;
}
