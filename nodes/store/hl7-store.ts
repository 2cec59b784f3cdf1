import type { NodeAPI, NodeDef } from 'node-red';
import { engineOf, type StoreNode } from '../common/engine';
import { asHl7Error, onClose, type Config } from '../common/register';
import { optionsOf } from './options';
import { addTestRoute } from './test-route';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  function Hl7Store(this: StoreNode, config: NodeDef): void {
    RED.nodes.createNode(this, config);
    const { password } = (this.credentials ?? {}) as { password?: string };
    try {
      this.options = {
        ...optionsOf(engine, config as Config, password),
        id: this.id,
        name: config.name,
      };
      // Held even if no link uses it, so that retention runs and the console finds what it holds.
      onClose(this, engine.stores.acquire(this.options).release);
    } catch (error) {
      this.failure = asHl7Error(error);
      this.error(`${this.failure.code}: ${this.failure.message}`);
    }
  }
  RED.nodes.registerType('hl7-store', Hl7Store, { credentials: { password: { type: 'password' } } });
  addTestRoute(RED, engine);
};
