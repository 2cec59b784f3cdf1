import type { NodeAPI } from 'node-red';
import { Hl7Error, messageOf } from '../../lib/errors';
import type { Envelope } from '../../lib/protocol/dialect';
import type { Link } from '../../lib/link/link';
import { readSettings } from '../../lib/settings';
import { engineOf } from '../common/engine';
import { withHeader, type FlowMessage, type Hl7Facts } from '../common/flow-message';
import { showLinkStatus } from '../common/link-status';
import { payloadOf } from '../common/payloads';
import { onClose, registerNode } from '../common/register';
import { settings } from './settings';

/** A bad path should fail the deploy, and not every message. */
function checkPath({ context }: Link, path: string): void {
  try {
    if (path) context.dialect.control(0, undefined).message.get(path);
  } catch (error) {
    throw new Hl7Error('BAD_SETTING', `The setting "orderBy" is no path: ${messageOf(error)}`);
  }
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-mllp-in', (node, config) => {
    const { ackWhen, output, orderBy, inFlight, holdAlert } = readSettings(settings, config);
    const link = engine.link(config.link);
    checkPath(link, orderBy);
    const { name, store } = link.setup;
    const held = (text: string | undefined) => link.context.alerts.set('MESSAGE_HELD', text);
    const source = { node, store, holdAlertMs: holdAlert, held };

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
        const msg = flowMessage(envelope, { id, link: name, remote, redelivered: delivery.redelivered });
        engine.tracker.follow(msg, source, delivery, received, () => node.send([msg, null]));
      },
      notAccepted({ id, bytes, envelope, remote, error }) {
        const hl7 = { id, link: name, remote, redelivered: false, warnings: [], error };
        node.send([null, envelope ? flowMessage(envelope, hl7) : { payload: Buffer.from(bytes), hl7 }]);
      },
    });
    const leave = engine.tracker.join(source, (paused) => inbox.setPaused(paused));
    showLinkStatus(node, link);
    onClose(node, () => {
      leave();
      return close();
    });
  });
};
