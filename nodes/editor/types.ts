/** An entry of Node-RED's `defaults`. */
export interface Property {
  value?: unknown;
  /** The type of config node that the property refers to. */
  type?: string;
  required?: boolean;
  /** What it means to choose no config node. Node-RED's "Add new…" would suggest that one is needed. */
  none?: string;
  /** Which config nodes to offer. */
  filter?(config: EditorNode): boolean;
  label?: string;
  /** Node-RED shows a returned text only if the function declares both parameters. */
  validate?(this: EditorNode, value: unknown, options: { label?: string }): boolean | string;
}

/** A node as the editor holds it. A property may be missing, or be text such as `${PORT}`. */
export interface EditorNode {
  id: string;
  type: string;
  name?: string;
  [property: string]: unknown;
}
