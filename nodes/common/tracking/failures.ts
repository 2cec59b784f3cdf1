// What counts as a node's failure on a message. docs/reference/delivery.md has the same as a table.
import type { Node } from 'node-red';
import { Hl7Error, messageOf } from '../../../lib/errors';
import type { Failure } from '../../../lib/store/records';
import type { FlowMessage } from '../flow-message';
import { labelOf } from './node-traits';

/**
 * `raised`: the node raised an error. `refused`: the message is at fault, so a retry would fail too. A `status` is
 * a bad HTTP status or exit code, which the flow may deal with itself.
 */
export interface Problem {
  kind: 'raised' | 'refused' | 'status' | 'refused-status';
  failure: Failure;
}

const LONGEST_DETAIL = 2000;
const MOST_FINDINGS = 100;
const REFUSALS = new Set([400, 404, 405, 409, 410, 413, 415, 422]);

/** `detail` is another node's or a peer's wording, which may quote the message and so is kept apart. */
export function failureAt(node: Node, code: string, what: string, detail?: string): Failure {
  const label = labelOf(node);
  return {
    code,
    text: `The node "${label}" ${what}`,
    node: label,
    detail: detail?.slice(0, LONGEST_DETAIL) || undefined,
  };
}

export function raisedAt(node: Node, error: unknown): Problem {
  const failure =
    error instanceof Hl7Error
      ? failureAt(node, error.code, `failed: ${error.message}`)
      : failureAt(node, 'FLOW_ERROR', 'failed', messageOf(error));
  return { kind: 'raised', failure };
}

/** A function that returns, say, a string sends nothing, logs this, and then calls `done` as if all were well. */
export function isNonMessageError({ type }: Node, error: unknown): boolean {
  return (
    type === 'function' && typeof error === 'string' && error.startsWith('Function tried to send a message of type')
  );
}

/** One of our nodes has put a message with an error on a failure output that has no wire. */
export function unwiredFailure(node: Node, { hl7 }: FlowMessage, output: number): Problem | undefined {
  const error = hl7?.error;
  if (output === 0 || !node.type.startsWith('hl7-') || !error || error.code === 'SEQUENCE_DUPLICATE') return undefined;
  const findings = Array.isArray(hl7.findings) ? hl7.findings.slice(0, MOST_FINDINGS) : undefined;
  const listed = findings?.map(({ location, text }) => (location ? `${location}: ${text}` : text)).join('\n');
  const detail = (hl7.ack as { text?: string } | undefined)?.text || listed;
  return { kind: 'refused', failure: { ...failureAt(node, error.code, `failed: ${error.text}`, detail), findings } };
}

function bodyText(body: unknown): string {
  return typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : (JSON.stringify(body) ?? '');
}

function httpProblem(node: Node, { statusCode, payload }: FlowMessage, hasSent: boolean): Problem | undefined {
  // It only warns of a URL that is not HTTP.
  if (!hasSent) return { kind: 'raised', failure: failureAt(node, 'FLOW_ERROR', 'made no request. Check its URL') };
  if (typeof statusCode !== 'number' || statusCode < 400) return undefined;
  const failure = failureAt(node, 'HTTP_ERROR', `got the status ${statusCode}`, bodyText(payload));
  return { kind: REFUSALS.has(statusCode) ? 'refused-status' : 'status', failure };
}

function execProblem(node: Node, msg: FlowMessage): Problem | undefined {
  const result = (node as { useSpawn?: boolean }).useSpawn ? msg.payload : msg.rc;
  if (result === undefined || 'kill' in msg) return undefined;
  const { code, message } = (result && typeof result === 'object' ? result : { code: result }) as Record<
    string,
    unknown
  >;
  if (code === 0) return undefined;
  const what = code === null ? 'had its command killed' : `got the exit code ${String(code)}`;
  return { kind: 'status', failure: failureAt(node, 'EXEC_FAILED', what, message as string | undefined) };
}

/** The failure of a core node that has just called `done` as if all were well. */
export function hiddenProblem(node: Node, msg: FlowMessage, hasSent: boolean): Problem | undefined {
  if (node.type === 'http request') return httpProblem(node, msg, hasSent);
  if (node.type === 'exec') return execProblem(node, msg);
  const appendError = node.type === 'file' && (node as { wstream?: { errored?: Error } }).wstream?.errored;
  return appendError ? raisedAt(node, appendError) : undefined;
}

/** For core nodes that call `done` without having heard from the other end: what to use instead. */
export function cureForBlindSend({ type }: Node, { qos }: FlowMessage): string | undefined {
  if (type === 'mqtt out') return Number(qos ?? 0) === 0 ? 'Set its QoS to 1 or 2' : undefined;
  const isBlind = type === 'tcp out' || type === 'udp out' || type === 'websocket out';
  return isBlind ? 'Use a node that waits for an answer, such as mllp out or http request' : undefined;
}
