// Which links the Links tab shows, and under which flow.
import type { LinkState } from '../../../lib/console/shapes';
import type { EditorNode } from '../../editor';
import { button, div, h } from './dom';

const ELSEWHERE = 'Other';

interface Flows {
  node(id: string): EditorNode | undefined;
  workspace(id: unknown): { label?: string } | undefined;
  subflow(id: unknown): { name?: string } | undefined;
  getWorkspaceOrder(): string[];
}
const flows = RED.nodes as unknown as Flows;

/** A link is a config node, so it belongs where it is used. In a subflow, an id starts with that of the instance. */
function flowIdOf(id: string): unknown {
  const node = flows.node(id) ?? flows.node(id.split('-')[0] ?? '');
  const users = (node?.users ?? []) as EditorNode[];
  return (users.find((user) => user.z && !user.d) ?? node)?.z;
}

/** In the order of the editor's tabs. */
export function byFlow(links: LinkState[]): { flow: string; links: LinkState[] }[] {
  const flowIds = links.map(({ id }) => flowIdOf(id) || undefined);
  return [...new Set([...flows.getWorkspaceOrder(), ...flowIds.filter(Boolean), undefined])]
    .map((flowId) => ({
      flow: flows.workspace(flowId)?.label ?? flows.subflow(flowId)?.name ?? ELSEWHERE,
      links: links.filter((_, at) => flowIds[at] === flowId),
    }))
    .filter((group) => group.links.length > 0);
}

export class LinkFilter {
  readonly element: HTMLElement;
  private readonly text = h('input', '', {
    type: 'search',
    'aria-label': 'Filter',
    placeholder: 'Filter',
    title: 'By name, flow, address or state',
  });
  private troubledOnly = false;

  constructor(changed: () => void) {
    const toggle = button('button', 'Needs attention', () => {
      toggle.ariaPressed = String((this.troubledOnly = !this.troubledOnly));
      changed();
    });
    toggle.ariaPressed = 'false';
    this.text.oninput = changed;
    this.element = div('line', this.text, toggle);
  }

  /** Each word of the filter must be in one of the texts. */
  passes(isTroubled: boolean, ...texts: (string | undefined)[]): boolean {
    const all = texts.join(' ').toLowerCase();
    const words = this.text.value.toLowerCase().split(/\s+/);
    return (isTroubled || !this.troubledOnly) && words.every((word) => all.includes(word));
  }
}
