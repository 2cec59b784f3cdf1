// Node-RED drops what is sent to a node that is not running, and tells nobody.
import type { Node, NodeAPI, NodeDef } from 'node-red';
import { labelOf, takesInput, wiresOf } from './node-traits';

type Config = NodeDef & { d?: boolean; disabled?: boolean; [property: string]: unknown };

export function waitingText(messageId: number, cause: string): string {
  return `${cause}, so message ${messageId} and those behind it wait. Put that right, and deploy`;
}

/** What the deployed flows say of their nodes, running or not. */
export class Routes {
  private configs?: Map<string, Config>;

  constructor(private readonly RED: NodeAPI) {
    RED.events.on('flows:starting', () => (this.configs = undefined));
  }

  /** A node in a subflow has the ids of the instances around it in front of its own. */
  configOf(id: string): Config | undefined {
    if (!this.configs) {
      const configs = (this.configs = new Map());
      this.RED.nodes.eachNode((config) => void configs.set(config.id, config));
    }
    const dash = id.indexOf('-');
    return this.configs.get(id) ?? (dash < 0 ? undefined : this.configOf(id.slice(dash + 1)));
  }

  isRunning(from: Node, id: string): boolean {
    const node = (from as unknown as { _flow: { getNode(id: string): Node | undefined } })._flow.getNode(id);
    return !!node && takesInput(node);
  }

  /** Why a message cannot go to a node that is not running; nothing if it can do without that node. */
  obstacle(from: Node, id: string): string | undefined {
    const config = this.configOf(id);
    if (config?.type === 'debug') return undefined;
    if (!config) {
      // An imported link out keeps the ids of link in nodes that were left behind.
      const hasOthers = from.type === 'link out' && wiresOf(from)[0]?.some((other) => this.configOf(other));
      return hasOthers ? undefined : `The node after "${labelOf(from)}" is missing`;
    }
    const state = config.d
      ? 'is disabled'
      : this.configOf(config.z)?.disabled
        ? 'is on a disabled flow'
        : 'did not start';
    return `The node "${labelOf(config)}" ${state}`;
  }
}
