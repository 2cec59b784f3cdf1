import type { NodeAPI, NodeDef } from 'node-red';
import { readSettings } from '../../lib/settings';
import { engineOf, type StoreNode } from '../common/engine';
import { asHl7Error, onClose } from '../common/register';
import { settings } from './settings';

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  RED.nodes.registerType('hl7-store', function (this: StoreNode, config: NodeDef) {
    RED.nodes.createNode(this, config);
    try {
      this.options = { ...readSettings(settings, config), id: this.id, name: config.name };
      // Held even if no link uses it, so that retention runs and the console finds what it holds.
      onClose(this, engine.stores.acquire(this.options).release);
    } catch (error) {
      this.failure = asHl7Error(error);
      this.error(`${this.failure.code}: ${this.failure.message}`);
    }
  });
};
