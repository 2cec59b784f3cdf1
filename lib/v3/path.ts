import { Hl7Error } from '../errors';
import { textOf } from '../xml/content';
import { scanXml, type XmlElement } from '../xml/scanner';
import { attributeOf, CONTROL_ACT, type V3Document } from './document';
import { HL7_NAMESPACE } from './interactions';

export interface Step {
  name: string;
  /** One-based. Without it, the first element that leads to a value is taken. */
  position?: number;
}

const NAME = String.raw`[A-Za-z_][\w-]*(?::[A-Za-z_][\w-]*)?`;
const ELEMENT_STEP = new RegExp(String.raw`^(${NAME})(?:\[([1-9]\d*)\])?$`);
const ATTRIBUTE_STEP = new RegExp(`^@(${NAME})$`);

export function parsePath(path: string): { steps: Step[]; attribute?: string } {
  const parts = String(path).trim().split('/');
  const attribute = ATTRIBUTE_STEP.exec(parts.at(-1) ?? '')?.[1];
  const steps = (attribute ? parts.slice(0, -1) : parts).map((part): Step => {
    const [, name, position] = ELEMENT_STEP.exec(part) ?? [];
    if (!name) throw new Hl7Error('BAD_PATH', `"${path}" is not a v3 path such as sender/device/id/@root`);
    return { name, position: position ? Number(position) : undefined };
  });
  return { steps, attribute };
}

export function matches(element: XmlElement, { name }: Step): boolean {
  return name.includes(':') ? element.name === name : element.localName === name && element.namespace === HL7_NAMESPACE;
}

/** The document's tree stops at the control act, so a path into it takes a scan that keeps only what is on the way. */
function treeAlong(text: string, steps: Step[]): XmlElement {
  const lastKept: XmlElement[] = [];
  return scanXml(text, { maxDepth: Infinity }, (element) => {
    const step = steps[element.depth - 2];
    if (element.parent && !(step && lastKept[element.depth - 1] === element.parent && matches(element, step))) return;
    lastKept[element.depth] = element;
    element.parent?.children.push(element);
  });
}

/** The root, and then the elements that each step leads to. */
export function elementsAlong(document: V3Document, steps: Step[]): XmlElement[][] {
  const entersControlAct = CONTROL_ACT.some((name) => steps[0]?.name.endsWith(name));
  let found = [entersControlAct ? treeAlong(document.text, steps) : document.root];
  const levels = [found];
  for (const step of steps) {
    found = found.flatMap(({ children }) => {
      const named = children.filter((child) => matches(child, step));
      return step.position ? named.slice(step.position - 1, step.position) : named;
    });
    levels.push(found);
  }
  return levels;
}

export function valueOf(text: string, element: XmlElement, attribute: string | undefined): string {
  return attribute ? attributeOf(element, attribute) : textOf(text, element);
}

export function valueAt(document: V3Document, path: string): string {
  const { steps, attribute } = parsePath(path);
  for (const element of elementsAlong(document, steps).at(-1) ?? []) {
    const value = valueOf(document.text, element, attribute);
    if (value) return value;
  }
  return '';
}
