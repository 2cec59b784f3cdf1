import type { NodeAPI, NodeDef } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { Link } from '../../lib/link/link';
import { readLinkSettings } from '../../lib/link/settings';
import { chosenId, engineOf, type Engine, type LinkNode } from '../common/engine';
import { asHl7Error, onClose, type Config } from '../common/register';
import { reportEvents } from '../common/report-events';
import { tlsOptionsOf } from '../common/tls';

function start(engine: Engine, node: LinkNode, config: Config, cleanUps: (() => Promise<void>)[]): Link {
  const settings = readLinkSettings(config);
  const tls = tlsOptionsOf(engine, config.tls);
  const replyLink = chosenId(config.replyLink) ? engine.link(config.replyLink) : undefined;
  const { store, release } = engine.store(config.store);
  cleanUps.push(release);
  if (replyLink && (replyLink.setup.store !== store || replyLink.setup.settings.protocol !== settings.protocol)) {
    throw new Hl7Error('BAD_SETTING', 'A link and its reply link must have the same store and protocol');
  }
  const name = config.name || `${settings.host}:${settings.port}`;
  const link = new Link({
    id: node.id,
    name,
    settings,
    store,
    storeId: chosenId(config.store),
    tls,
    traffic: engine.trafficOf(node.id, store),
    oppositeTraffic: () => engine.trafficOf(`${node.id}#opposite`, store),
    hasReceiver: () => engine.receivers.has(node.id),
    replyLinkId: replyLink?.setup.id,
  });
  // The reply link sends this link's application ACKs even if no node uses it.
  if (replyLink) cleanUps.unshift(replyLink.serving('out').send());
  cleanUps.unshift(() => link.close());
  reportEvents(engine, node, name, link.context);
  return link;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  RED.nodes.registerType('hl7-link', function (this: LinkNode, config: NodeDef) {
    RED.nodes.createNode(this, config);
    const cleanUps: (() => Promise<void>)[] = [];
    try {
      this.link = start(engine, this, config as Config, cleanUps);
    } catch (error) {
      this.failure = asHl7Error(error);
      this.error(`${this.failure.code}: ${this.failure.message}`);
    }
    engine.links.set(this.id, this);
    onClose(this, async () => {
      engine.links.delete(this.id);
      for (const cleanUp of cleanUps) await cleanUp();
    });
  });
};
