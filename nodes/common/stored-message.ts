import type { Delivery } from '../../lib/store/consumer';
import { describe, type FlowMessage } from './flow-message';
import { payloadOf, unpackPayload, type OutputForm } from './payloads';
import { unpackProperties } from './properties';

/** The `msg` for a message that was queued with its properties. */
export function storedFlowMessage({ message, redelivered }: Delivery, output: OutputForm): FlowMessage {
  const kept = unpackProperties(message.properties);
  const { payload, envelope } = unpackPayload(message);
  const msg: FlowMessage = { ...kept, payload, hl7: { ...kept.hl7, id: message.id, redelivered } };
  if (envelope) describe(msg, envelope.header);
  if (envelope && payload === envelope.message) msg.payload = payloadOf(envelope, output);
  msg.topic = kept.topic ?? msg.topic;
  return msg;
}
