// The one edit of a document's text that puts a value at a path.
import { Hl7Error } from '../errors';
import { writeElement } from '../xml/content';
import { escapeXml } from '../xml/escape';
import type { XmlElement } from '../xml/scanner';
import { type V3Document, childrenNamed } from './document';
import type { Edit } from './edit';
import { HL7_NAMESPACE } from './interactions';
import { LAYOUT } from './layout';
import { type Step, elementsAlong, matches, parsePath, valueOf } from './path';

const ATTRIBUTE = /\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')/g;
const MARKUP_BUT_ELEMENTS = /<!--[^]*?-->|<\?[^]*?\?>|<!\[CDATA\[[^]*?\]\]>/g;

function setAttribute(text: string, element: XmlElement, name: string, value: string): Edit {
  const xml = ` ${name}="${escapeXml(value)}"`;
  let end = element.start + 1 + element.name.length;
  for (const { 0: written, 1: key, index } of text.slice(element.start, element.contentStart).matchAll(ATTRIBUTE)) {
    end = element.start + index + written.length;
    if (key === name) return { start: element.start + index, end, xml };
  }
  return { start: end, end, xml };
}

/** Replaces part of an element's content. `<a/>` is opened for it. */
function within(element: XmlElement, start: number, end: number, xml: string): Edit {
  if (element.end > element.contentStart) return { start, end, xml };
  return { start: element.end - '/>'.length, end: element.end, xml: `>${xml}</${element.name}>` };
}

/** After the last of its name; in the wrapper, where the schema has it; else at the end. */
function placeFor(parent: XmlElement, step: Step, { root }: V3Document): number {
  const last = parent.children.findLast((child) => matches(child, step));
  const slot = parent.parent ? -1 : LAYOUT.findIndex(({ names }) => names.includes(step.name));
  if (last || slot < 0) return last?.end ?? parent.contentEnd;
  return childrenNamed(root, ...LAYOUT.slice(0, slot).flatMap(({ names }) => names)).at(-1)?.end ?? root.contentStart;
}

export function editFor(document: V3Document, path: string, value: string): Edit {
  const { text } = document;
  const { steps, attribute } = parsePath(path);
  const levels = elementsAlong(document, steps);
  const depth = levels.findLastIndex((elements) => elements.length > 0);
  const found = levels[depth] ?? [];
  const missing = steps.slice(depth);
  const [step] = missing;
  // The element that `get` reads.
  const element = ((!step && found.find((each) => valueOf(text, each, attribute))) || found[0]) as XmlElement;
  if (!step) {
    if (attribute) return setAttribute(text, element, attribute, value);
    if (text.slice(element.contentStart, element.contentEnd).replace(MARKUP_BUT_ELEMENTS, '').includes('<')) {
      throw new Hl7Error('BAD_PATH', `"${path}" holds elements, which text would replace; name one of them`);
    }
    return within(element, element.contentStart, element.contentEnd, escapeXml(value));
  }
  const present = element.children.filter((child) => matches(child, step)).length;
  if (missing.some(({ position = 1 }, at) => position > (at === 0 ? present : 0) + 1)) {
    throw new Hl7Error('BAD_PATH', `"${path}" skips a position; add elements one after another`);
  }
  let qualifier = '';
  for (const prefix in element.scope)
    if (element.scope[''] !== HL7_NAMESPACE && element.scope[prefix] === HL7_NAMESPACE) qualifier = `${prefix}:`;
  const xml = missing.reduceRight(
    (inner, { name }, at) => {
      const attributes = attribute && at === missing.length - 1 ? { [attribute]: value } : {};
      return writeElement(name.includes(':') ? name : qualifier + name, attributes, inner);
    },
    attribute ? '' : escapeXml(value),
  );
  const start = placeFor(element, step, document);
  return within(element, start, start, xml);
}
