// What the editor knows of links and of the nodes that use them.
import { transportSettings } from '../../lib/transport/settings';
import type { Definition } from './define';
import type { EditorNode } from './types';
import type { Form } from './form';
import { findNode, isEnabled, workspace } from './workspace';

export type Direction = 'in' | 'out';

/** A link that names another as its reply link sends on it. */
export const DIRECTIONS: Record<string, Direction> = { 'hl7-mllp-in': 'in', 'hl7-mllp-out': 'out', 'hl7-link': 'out' };

export function linkLabel({ name, host, port }: EditorNode): string {
  return name || `${host || transportSettings.host.fallback}:${port || transportSettings.port.fallback}`;
}

/** The label of the link that a node refers to. */
export function labelOfLinkIn(node: EditorNode): string | undefined {
  const link = findNode(node.link);
  return link && linkLabel(link);
}

/** The enabled nodes that receive or send on a link. */
export function usersOf(link: EditorNode | undefined): EditorNode[] {
  const users = (link?.users ?? []) as EditorNode[];
  return users.filter((user) => user.type in DIRECTIONS && isEnabled(user));
}

/** A link serves one receiver, and any number of senders. */
function rivalOf(node: EditorNode, linkId: unknown): EditorNode | undefined {
  const others = usersOf(findNode(linkId)).filter(({ id }) => id !== node.id);
  return others.find((other) => [node, other].every(({ type }) => DIRECTIONS[type] === 'in'));
}

function describe({ type, name }: EditorNode): string {
  const kind = type === 'hl7-link' ? 'link' : `mllp ${DIRECTIONS[type]} node`;
  return name ? `the ${kind} "${name}"` : `another ${kind}`;
}

function markTakenLinks(node: EditorNode, form: Form): void {
  for (const option of form.field('link').find('option')) {
    const link = findNode(option.value);
    if (link && rivalOf(node, link.id)) option.text = `${linkLabel(link)} (in use)`;
  }
}

/** Node-RED checks a node again only when it or its config node is edited, and not when a rival comes or goes. */
function recheckOnChanges(type: string): void {
  let timer: number | undefined;
  function recheck(): void {
    for (const node of workspace.nodes.filterNodes({ type })) workspace.editor.validateNode(node);
    workspace.view.redraw();
  }
  for (const event of ['nodes:add', 'nodes:remove', 'nodes:change', 'flows:change']) {
    workspace.events.on(event, (changed) => {
      if (changed.type !== 'tab' && !(changed.type in DIRECTIONS)) return;
      clearTimeout(timer);
      timer = window.setTimeout(recheck);
    });
  }
}

/** What mllp in and mllp out have in common: a link that no rival uses, and its name as their label. */
export function linkEndpoint(direction: Direction): Definition {
  recheckOnChanges(`hl7-mllp-${direction}`);
  return {
    defaults: { link: { type: 'hl7-link', required: true } },
    label() {
      return this.name || labelOfLinkIn(this) || `mllp ${direction}`;
    },
    conflicts(node) {
      const rival = isEnabled(node) && rivalOf(node, node.link);
      if (!rival) return [];
      return [{ setting: 'link', text: `This link is in use by ${describe(rival)}. Give this node a link of its own` }];
    },
    oneditprepare(form) {
      // Node-RED fills the list anew after a link was edited, and then fires this.
      form.field('link').on('change', () => markTakenLinks(this, form));
    },
  };
}
