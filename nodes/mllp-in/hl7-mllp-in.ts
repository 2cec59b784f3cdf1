import type { NodeAPI } from 'node-red';
import type { Envelope } from '../../lib/protocol/dialect';
import { readSettings } from '../../lib/settings';
import { channelId } from '../../lib/store/records';
import { engineOf } from '../common/engine';
import { withHeader, type FlowMessage, type Hl7Facts } from '../common/flow-message';
import { FlowSource } from '../common/flow-source';
import { showLinkStatus } from '../common/link-status';
import { payloadOf } from '../common/payloads';
import { onClose, registerNode } from '../common/register';
import { checkPath } from '../common/values';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-mllp-in', (node, config) => {
    const options = readSettings(settings, config);
    const { ackWhen, output, orderBy, inFlight } = options;
    const link = engine.link(config.link).serving('in');
    checkPath(link.context.dialect, 'orderBy', orderBy);
    const { name, store } = link.setup;
    const channel = channelId('in', link.setup.id);
    const source = new FlowSource(node, engine.tracker, {
      name,
      store,
      channel,
      monitor: link.context,
      settings: options,
    });

    const flowMessage = (envelope: Envelope, facts: Hl7Facts): FlowMessage => ({
      payload: payloadOf(envelope, output),
      hl7: withHeader(facts, envelope.header),
      topic: envelope.header.topic,
    });

    const { inbox, close } = link.receive({
      ackWhen,
      orderBy,
      perLane: inFlight,
      deliver(received) {
        const { delivery, envelope } = received;
        const { id, remote } = delivery.message;
        const facts = { id, link: name, remote, redelivered: delivery.redelivered };
        source.send(delivery, () => flowMessage(envelope, facts), received);
      },
      notAccepted({ id, bytes, envelope, remote, error }) {
        const hl7 = { id, link: name, remote, redelivered: false, warnings: [], error };
        node.send([null, envelope ? flowMessage(envelope, hl7) : { payload: Buffer.from(bytes), hl7 }]);
      },
    });
    source.start(inbox);
    showLinkStatus(node, link);
    onClose(node, close);
  });
};
