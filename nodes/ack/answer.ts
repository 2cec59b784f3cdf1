// What an ack node's setting and a flow message add up to.
import { Hl7Error, type Fault } from '../../lib/errors';
import { OUTCOMES, type Envelope, type Outcome } from '../../lib/protocol/dialect';
import type { Answer } from '../../lib/link/inbound/answers';
import type { SettingsOf } from '../../lib/settings';
import type { FlowMessage } from '../common/flow-message';
import { envelopeOf } from '../common/payloads';
import type { settings } from './settings';

type AckSettings = SettingsOf<typeof settings>;

const OUTCOME_OF_SETTING = { accept: 'success', error: 'error', reject: 'reject' } as const;
/** These say that the application could not be reached, and nothing against the message. */
const UNAVAILABLE = /^(REQUEST_TIMEOUT|STORE_|INTERRUPTED|SKIPPED)/;

function errorOf(msg: FlowMessage): Fault | undefined {
  const own: unknown = msg.hl7?.error;
  if (typeof own === 'string' && own) return { code: 'APPLICATION_ERROR', text: own };
  if (own && typeof own === 'object') {
    const { code, text, message } = own as Record<string, unknown>;
    return { code: String(code ?? 'APPLICATION_ERROR'), text: String(text ?? message ?? '') };
  }
  // From a Catch node.
  const caught = (msg.error as { message?: unknown } | undefined)?.message;
  return caught === undefined ? undefined : { code: 'FLOW_ERROR', text: String(caught) };
}

function requestedOutcome(msg: FlowMessage): Outcome | undefined {
  const code = msg.hl7?.ackCode;
  if (code === undefined) return undefined;
  const outcome = /^[AC].$/.test(String(code)) ? OUTCOMES[String(code).charAt(1)] : undefined;
  if (!outcome) throw new Hl7Error('BAD_REPLY', 'msg.hl7.ackCode must be AA, AE, AR, CA, CE or CR');
  return outcome;
}

/** A payload with an acknowledgement in it is a reply, unless it is the very message to be answered. */
function isReadyReply(msg: FlowMessage, original: Envelope | undefined): boolean {
  try {
    const verdict = envelopeOf(msg.payload).verdict();
    return !!verdict && (original ? verdict.target !== original.verdict()?.target : !!msg.hl7?.ack);
  } catch {
    return false;
  }
}

export function answerFor(msg: FlowMessage, { answer, text }: AckSettings, original: Envelope | undefined): Answer {
  // Of several systems that a flow asks, only the first to reply answers the sender.
  const { ack } = msg.hl7 ?? {};
  const ready = { reply: msg.payload, mayFollow: !ack || 'sent' in Object(ack) };
  if (answer === 'reply') return ready;
  const requested = answer === 'auto' ? requestedOutcome(msg) : OUTCOME_OF_SETTING[answer];
  if (!requested && isReadyReply(msg, original)) return ready;
  const findings = Array.isArray(msg.hl7?.findings) ? msg.hl7.findings : undefined;
  const error = errorOf(msg);
  const failed = !!error || findings?.some(({ severity }) => severity === 'error');
  const outcome = requested ?? (!failed ? 'success' : UNAVAILABLE.test(error?.code ?? '') ? 'reject' : 'error');
  if (outcome === 'success') return { outcome, findings: findings?.filter(({ severity }) => severity !== 'error') };
  return { outcome, findings, error: error ?? (text ? { code: 'APPLICATION_ERROR', text } : undefined) };
}
