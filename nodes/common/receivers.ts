import type { NodeAPI } from 'node-red';

interface NodeConfig {
  id: string;
  type: string;
  z?: string;
  d?: boolean;
  disabled?: boolean;
  link?: unknown;
}

/**
 * The links that the deployed flows receive on. Nodes start and stop one by one, and a two-way link must not
 * act as one that only sends while its mllp in node is away.
 */
export class Receivers {
  private links?: Set<unknown>;

  constructor(private readonly RED: NodeAPI) {}

  has(linkId: string): boolean {
    return (this.links ??= this.find()).has(linkId);
  }

  /** The flows have changed. */
  forget(): void {
    this.links = undefined;
  }

  private find(): Set<unknown> {
    const nodes: NodeConfig[] = [];
    this.RED.nodes.eachNode((node) => void nodes.push(node));
    const tabs = new Set<unknown>(
      nodes.filter(({ type, disabled }) => type === 'tab' && !disabled).map(({ id }) => id),
    );
    return new Set(
      nodes.filter(({ type, d, z }) => type === 'hl7-mllp-in' && !d && tabs.has(z)).map(({ link }) => link),
    );
  }
}
