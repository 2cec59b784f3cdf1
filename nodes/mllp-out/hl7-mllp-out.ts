import { setMaxListeners } from 'node:events';
import type { Node, NodeAPI } from 'node-red';
import { faultOf } from '../../lib/errors';
import type { Link } from '../../lib/link/link';
import type { Result } from '../../lib/link/outbound/sender-context';
import { queueMessage, request } from '../../lib/link/outbound/outbox';
import { readSettings } from '../../lib/settings';
import type { Failure } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { describe, type FlowMessage } from '../common/flow-message';
import { showLinkStatus } from '../common/link-status';
import { inSourceCharset, readBody } from '../common/payloads';
import { provenanceOf, sourceIdIn, unpackProperties } from '../common/properties';
import { onClose, onInput, registerNode } from '../common/register';
import { isWired } from '../common/tracking/node-traits';
import { settings } from './settings';

/** A running node in queue mode. */
interface QueueingNode {
  node: Node;
  link: Link;
}

/** Puts the peer's reply, if there is one, in the payload's place. Returns the message on its output. */
function withOutcome(link: Link, msg: FlowMessage, { reply, failure }: { reply?: Buffer; failure?: Failure }) {
  msg.hl7 = { ...msg.hl7 };
  delete msg.hl7.ack;
  delete msg.hl7.error;
  if (failure) msg.hl7.error = { code: failure.code, text: failure.text };
  if (reply) {
    const { payload, envelope } = readBody(link.context.dialect, reply);
    const verdict = (envelope ?? link.context.dialect.salvageReply?.(reply))?.verdict();
    msg.payload = payload;
    if (verdict) msg.hl7.ack = { code: verdict.code, stage: verdict.stage, text: verdict.reason };
  }
  return failure ? [null, msg] : [msg, null];
}

function queuedMessage(link: Link, { id, body, properties }: Result['message']): FlowMessage {
  const kept = unpackProperties(properties);
  const { payload, envelope } = readBody(link.context.dialect, body);
  const msg: FlowMessage = { ...kept, payload, hl7: { ...kept.hl7, id, link: link.setup.name } };
  if (envelope) describe(msg, envelope.header);
  msg.topic = kept.topic ?? msg.topic;
  return msg;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  const queueingNodes = new Map<string, QueueingNode>();

  /** A result leaves by the node that queued the message, or that replaced it, or else by another on its link. */
  function report(linkId: string, result: Result): void {
    const { message, failure } = result;
    if (!message.node) return;
    engine.tracker.deploys.whenOver(() => {
      const found =
        queueingNodes.get(message.node ?? '') ??
        [...queueingNodes.values()].find(({ link }) => link.setup.id === linkId);
      if (!found) return;
      const { node, link } = found;
      if (failure)
        link.context.warn({
          code: failure.code,
          text: `Message ${message.id} went to the error queue: ${failure.text}`,
        });
      if (isWired(node, failure ? 1 : 0)) node.send(withOutcome(link, queuedMessage(link, message), result));
    });
  }

  registerNode(RED, 'hl7-mllp-out', (node, config) => {
    const { mode, timeout, waitFor } = readSettings(settings, config);
    const link = engine.link(config.link).serving('out');
    const { context, setup } = link;
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);
    const leave = link.send();
    link.onResult ??= (result) => report(setup.id, result);
    const { channel } = link;
    if (mode === 'queue') queueingNodes.set(node.id, { node, link });

    onInput(node, async (msg, send) => {
      const ticket = engine.tracker.ticketOf(msg);
      try {
        const payload = inSourceCharset(msg.payload, ticket?.delivery.message);
        if (mode === 'queue') {
          return void (await queueMessage(context, channel, payload, provenanceOf(node, msg, ticket, setup.store)));
        }
        const timeoutMs = timeout || setup.settings.responseTimeout;
        const sourceId = sourceIdIn(setup.store, ticket);
        const response = await request(context, channel, payload, {
          sourceId,
          timeoutMs,
          waitFor,
          signal: closing.signal,
        });
        if (closing.signal.aborted) return;
        // A sender that waits for this flow must not be told that all is well, unless an ack node says so.
        // A request that stands in for a failed one makes up for it.
        if (ticket?.received && (response.failure || msg.hl7?.error)) ticket.received.requestFailure = response.failure;
        send(withOutcome(link, msg, response));
      } catch (error) {
        send(withOutcome(link, { ...msg }, { failure: faultOf(error) }));
        throw error;
      }
    });
    showLinkStatus(node, link);
    onClose(node, () => {
      closing.abort();
      queueingNodes.delete(node.id);
      return leave();
    });
  });
};
