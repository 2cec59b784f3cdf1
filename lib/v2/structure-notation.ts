// A message structure as one line of text, so that a correction can be a replacement in it:
// `MSH ORDER(ORC <OBR|RXO> NTE*)+ DSC?`. Round brackets hold a group, and angle brackets a choice.

/** A segment, a group (`children`) or a choice (`compounds`) in a message. A `max` of 0 is any number. */
export interface StructureNode {
  name: string | null;
  min: number;
  max: number;
  children?: StructureNode[];
  compounds?: StructureNode[];
}

/** In place of a name, where the standard allows any segment. */
const ANY_SEGMENT = 'Hxx';

function writeNode({ name, min, max, children, compounds }: StructureNode): string {
  const times = max === 1 ? (min ? '' : '?') : min ? '+' : '*';
  if (children) return `${name}(${writeStructure(children)})${times}`;
  if (compounds) return `<${compounds.map(writeNode).join('|')}>${times}`;
  return (name ?? ANY_SEGMENT) + times;
}

export function writeStructure(nodes: StructureNode[]): string {
  return nodes.map(writeNode).join(' ');
}

export function readStructure(text: string): StructureNode[] {
  const outer: StructureNode[][] = [];
  let nodes: StructureNode[] = [];
  for (const [, name = null, opening, closing, times = ''] of text.matchAll(/([\w/]+)?([(<])?([)>])?([?*+])?/g)) {
    if (name || opening) nodes.push({ name, min: 1, max: 1 });
    if (opening) {
      const inner: StructureNode[] = [];
      Object.assign(nodes.at(-1) ?? {}, opening === '(' ? { children: inner } : { compounds: inner });
      outer.push(nodes);
      nodes = inner;
    }
    if (closing) nodes = outer.pop() ?? nodes;
    if (times) Object.assign(nodes.at(-1) ?? {}, { min: times === '+' ? 1 : 0, max: times === '?' ? 1 : 0 });
  }
  return nodes;
}
