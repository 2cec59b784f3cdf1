// Changes to a wrapper that leave every other byte as it is.
import { writeElement, type Attributes } from '../xml/content';
import { encodeXml } from '../xml/encoding';
import { prefixOf, type XmlElement } from '../xml/scanner';
import { encodeForWire, INTERACTION_ROOT } from './build';
import { childNamed, childrenNamed, type V3Document } from './document';
import { LAYOUT } from './layout';

export interface Edit {
  start: number;
  end: number;
  xml: string;
}

/** What to put before a name to place it in the element's namespace. */
export function qualifierOf(element: XmlElement): string {
  const prefix = prefixOf(element.name);
  return prefix && `${prefix}:`;
}

/** Replaces one of the wrapper's simple values, or inserts it where the schema has it. */
export function setValue({ root }: V3Document, name: string, attributes: Attributes): Edit {
  const xml = writeElement(qualifierOf(root) + name, attributes);
  const present = childNamed(root, name);
  if (present) return { start: present.start, end: present.end, xml };
  const position = LAYOUT.findIndex(({ names }) => names.includes(name));
  const earlier = LAYOUT.slice(0, position).flatMap(({ names }) => names);
  const start = childrenNamed(root, ...earlier).at(-1)?.end ?? root.contentStart;
  return { start, end: start, xml };
}

export function setInteraction(document: V3Document, interactionId: string): Edit[] {
  const { root } = document;
  const rename = (start: number): Edit => ({
    start,
    end: start + root.name.length,
    xml: qualifierOf(root) + interactionId,
  });
  return [
    rename(root.start + '<'.length),
    setValue(document, 'interactionId', { root: INTERACTION_ROOT, extension: interactionId }),
    rename(root.contentEnd + '</'.length),
  ];
}

export function applyEdits(document: V3Document, edits: Edit[]): Buffer {
  const { bytes, text, encoding } = document;
  const byteOffset = (offset: number): number => encodeXml(text.slice(0, offset), document).length;
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    pieces.push(bytes.subarray(copied, byteOffset(edit.start)), encodeForWire(edit.xml, { encoding, bom: false }));
    copied = byteOffset(edit.end);
  }
  return Buffer.concat([...pieces, bytes.subarray(copied)]);
}
