// Registers every type of the flows but Node-RED's safe ones: ours that are safe as they are, and the rest as stand-ins.
import type { Node, NodeAPI } from 'node-red';
import { Hl7Error } from '../../../lib/errors';
import { LinkContext } from '../../../lib/link/context';
import { readOutgoing } from '../../../lib/link/outbound/outgoing';
import { readLinkSettings } from '../../../lib/link/settings';
import { readSettings } from '../../../lib/settings';
import { bodyText } from '../../../lib/store/body-text';
import { contentOf, firstMessage, plainDialect } from '../../../lib/store/content';
import { channelId, type Content, type StoredMessage } from '../../../lib/store/records';
import { engineOf } from '../../common/engine';
import type { FlowMessage } from '../../common/flow-message';
import { inSourceCharset, packPayload } from '../../common/payloads';
import { provenanceOf } from '../../common/properties';
import { onInput, registerNode, type Config } from '../../common/register';
import { isWired, labelOf } from '../../common/tracking/node-traits';
import { settings as fileInSettings } from '../../file-in/settings';
import { settings as queueInSettings } from '../../queue-in/settings';
import { settings as queueOutSettings } from '../../queue-out/settings';
import { IDLE, OWN_TYPES, runsForReal } from '../node-types';
import { Entry, type Intake } from './entry';
import { note } from './report';
import type { Trials } from './trials';

type Start = (node: Node, config: Config) => void;

/** A database node takes its query from `msg.topic`, and may get no payload. */
function textOf({ payload }: FlowMessage): string {
  try {
    return bodyText(packPayload(payload, undefined)).text;
  } catch {
    return payload === undefined ? '' : (JSON.stringify(payload) ?? '');
  }
}

export = function (RED: NodeAPI): void {
  const trials = (RED.settings as unknown as { hl7Trials: Trials }).hl7Trials;
  const { flows, from } = trials.job;
  // The tracker keeps a crash record in the user directory, so it is made by an engine that has none.
  const { tracker } = engineOf({ ...RED, settings: {} } as NodeAPI);
  const links = new Map<unknown, LinkContext>();

  function linkOf({ link }: Config): LinkContext {
    const context = links.get(link);
    if (!context) throw new Hl7Error('BAD_SETTING', 'Its link is missing, disabled or has bad settings');
    return context;
  }

  function addEntry(node: Node, config: Config, channel?: string, intake?: Intake): void {
    trials.entries.push(new Entry(node, config, tracker, channel, intake));
  }

  function record(node: Node, msg: FlowMessage, text: string, channel?: string, name = labelOf(node)): void {
    if (trials.record(tracker.ticketOf(msg), { node: node.id, name, channel, text })) return;
    note(`"${name}" also got messages that are not shown: from a timer, or after their message was finished.`);
  }

  function queue(node: Node, msg: FlowMessage, channel: string, content: Content, name?: string): void {
    const ticket = tracker.ticketOf(msg);
    record(node, msg, bodyText(content).text, channel, name);
    const { properties } = provenanceOf(node, msg, ticket, undefined as never);
    if (ticket) trials.forward(ticket, channel, { ...content, properties });
  }

  const sourceOf = (msg: FlowMessage) => tracker.ticketOf(msg)?.delivery.message;
  const queuePayload = (node: Node, msg: FlowMessage, channel: string, name?: string) =>
    queue(node, msg, channel, packPayload(msg.payload, sourceOf(msg)), name);

  function noteNoAnswer(node: Node): void {
    if (!isWired(node, 0)) return;
    note(`"${labelOf(node)}" gives no real answer here, so the nodes after it may do otherwise when deployed.`);
  }

  const recorder: Start = (node, config) => {
    if (node.id === from || node.id.endsWith(`-${from}`)) addEntry(node, config);
    onInput(node, (msg, send) => {
      if (node.type === IDLE) throw new Hl7Error('BAD_FLOWS', 'The dry run did not expect a message at this node');
      record(node, msg, textOf(msg));
      noteNoAnswer(node);
      if (node.type === 'http request') msg.statusCode = 200;
      send(msg);
    });
  };

  const standIns: Record<string, Start> = {
    debug: (node) => onInput(node, () => undefined),
    delay: (node) => onInput(node, (msg, send) => void ('reset' in msg || 'flush' in msg || send(msg))),
    'hl7-sequence': (node) =>
      onInput(node, (msg, send) => {
        note(`"${labelOf(node)}" passes every message on as it is, since its counter is in the store.`);
        send(msg);
      }),
    'hl7-link'(node, config) {
      const settings = readLinkSettings(config);
      const name = config.name || `${settings.host}:${settings.port}`;
      links.set(node.id, new LinkContext({ id: node.id, name, settings, store: undefined as never }, () => undefined));
    },
    'hl7-mllp-in'(node, config) {
      const { setup, dialect } = linkOf(config);
      addEntry(node, config, channelId('in', setup.id), { name: setup.name, dialect });
    },
    'hl7-file-in'(node, config) {
      const { charset } = readSettings(fileInSettings, config);
      const dialect = charset ? plainDialect('v2', charset) : undefined;
      addEntry(node, config, channelId('file', node.id), { name: labelOf(node), dialect });
    },
    'hl7-queue-in'(node, config) {
      const { source, queue: name } = readSettings(queueInSettings, config);
      addEntry(node, config, source === 'queue' ? channelId('queue', name) : undefined);
    },
    'hl7-queue-out'(node, config) {
      const { queue: name } = readSettings(queueOutSettings, config);
      onInput(node, (msg, send) => {
        queuePayload(node, msg, channelId('queue', name), name);
        send({ ...msg, hl7: { ...msg.hl7, duplicate: false } });
      });
    },
    'hl7-destination'(node, config) {
      addEntry(node, config, channelId('dest', node.id));
      onInput(node, (msg) => queuePayload(node, msg, channelId('dest', node.id)));
    },
    'hl7-file-out': (node) => onInput(node, (msg) => queuePayload(node, msg, channelId('dest', node.id))),
    'hl7-mllp-out'(node, config) {
      const link = linkOf(config);
      const { dialect, settings, setup } = link;
      onInput(node, (msg, send) => {
        const body = dialect.write(inSourceCharset(msg.payload, sourceOf(msg)));
        const content = contentOf(body, settings.protocol, dialect.read(body).messages[0]);
        const { envelope } = readOutgoing(link, content as StoredMessage);
        queue(node, msg, channelId('out', setup.id), content, setup.name);
        if (config.mode !== 'request' || !envelope) return;
        noteNoAnswer(node);
        const reply = firstMessage(dialect, envelope.reply({ stage: 'only', outcome: 'success' }));
        const { code, stage, reason: text } = reply.verdict() ?? {};
        send({ ...msg, payload: reply.message, hl7: { ...msg.hl7, ack: { code, stage, text } } });
      });
    },
  };

  for (const type of new Set([IDLE, ...flows.map((node) => node.type)])) {
    if (OWN_TYPES.has(type)) module.require(`../../${type.slice('hl7-'.length)}/${type}`)(RED);
    else if (!runsForReal(type)) registerNode(RED, type, (Object.hasOwn(standIns, type) && standIns[type]) || recorder);
  }
};
