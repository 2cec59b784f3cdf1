// The parts of Node-RED's editor that its published types leave out.
import type { EditorNode } from './types';

interface Workspace {
  nodes: {
    node(id: unknown): EditorNode | null | undefined;
    workspace(id: unknown): { disabled?: boolean } | undefined;
    eachConfig(visit: (node: EditorNode) => void): void;
    filterNodes(filter: { type: string }): EditorNode[];
    createCompleteNodeSet(options: { credentials: boolean }): object[];
  };
  editor: { getEditStack(): EditorNode[]; validateNode(node: EditorNode): boolean };
  events: Record<'on' | 'off', (event: string, listener: (node: EditorNode) => void) => void>;
  view: { redraw(): void };
}

export const workspace = RED as unknown as Workspace;

export function findNode(id: unknown): EditorNode | undefined {
  return workspace.nodes.node(id) ?? undefined;
}

export function isEnabled(node: EditorNode): boolean {
  return !node.d && !workspace.nodes.workspace(node.z)?.disabled;
}
