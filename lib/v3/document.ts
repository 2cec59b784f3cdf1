import { Hl7Error } from '../errors';
import { decodeLoosely, decodeXml, detectEncoding, UTF_8, type DecodedXml } from '../xml/encoding';
import { scanXml, type XmlElement } from '../xml/scanner';
import { HL7_NAMESPACE } from './interactions';

/** A message's text, with a tree of its wrapper. Of the control act the tree has only the element and its `code`. */
export interface V3Document extends DecodedXml {
  readonly bytes: Buffer;
  readonly root: XmlElement;
  readonly patientId: string;
}

/** The second of each pair is the NHS's name. */
export const CONTROL_ACT = ['controlActProcess', 'ControlActEvent'];
export const RECEIVER = ['receiver', 'communicationFunctionRcv'];
export const SENDER = ['sender', 'communicationFunctionSnd'];
export const TARGET = ['targetMessage', 'messageRef'];

/** Bounds the tree, which takes many times the memory of its text. */
const MAX_WRAPPER_ELEMENTS = 50_000;
const SALVAGED_BYTES = 256 * 1024;
const INTERACTION_START_TAG = /<(?:[\w.-]+:)?[A-Z]{4}_IN\d/;
const PATIENT_ID_PARENTS = new Map([
  ['id', ['patient', 'patientRole']],
  ['value', ['patientIdentifier', 'patientId', 'livingSubjectId']],
]);

/** Those in the parent's own namespace, so that `sdtc:id` is never taken for `id`. */
export function childrenNamed(parent: XmlElement | undefined, ...names: string[]): XmlElement[] {
  return parent?.children.filter((it) => it.namespace === parent.namespace && names.includes(it.localName)) ?? [];
}

export function childNamed(parent: XmlElement | undefined, ...names: string[]): XmlElement | undefined {
  return childrenNamed(parent, ...names)[0];
}

export function attributeOf(element: XmlElement | undefined, name: string): string {
  return element?.attributes.get(name) ?? '';
}

function patientIdIn(element: XmlElement): string {
  const isPatientId = PATIENT_ID_PARENTS.get(element.localName)?.includes(element.parent?.localName ?? '');
  if (!isPatientId || element.namespace !== HL7_NAMESPACE) return '';
  return attributeOf(element, 'extension') || attributeOf(element, 'root');
}

class WrapperCollector {
  root: XmlElement | undefined;
  patientId = '';
  private inControlAct = false;
  private kept = 0;

  readonly visit = (element: XmlElement): void => {
    this.root ??= element;
    if (element.depth === 2) {
      this.inControlAct = CONTROL_ACT.includes(element.localName);
    } else if (this.inControlAct) {
      this.patientId ||= patientIdIn(element);
      if (element.depth > 3 || element.localName !== 'code') return;
    }
    if (++this.kept > MAX_WRAPPER_ELEMENTS) {
      throw new Hl7Error('V3_NOT_A_MESSAGE', `More than ${MAX_WRAPPER_ELEMENTS} elements lie outside the control act`);
    }
    element.parent?.children.push(element);
  };
}

export function readDocument(bytes: Buffer, maxDepth: number): V3Document {
  const decoded = decodeXml(bytes);
  const collector = new WrapperCollector();
  const root = scanXml(decoded.text, { maxDepth }, collector.visit);
  if (root.namespace !== HL7_NAMESPACE) {
    throw new Hl7Error('V3_NOT_A_MESSAGE', `The root element is not in the namespace ${HL7_NAMESPACE}`);
  }
  if (!childNamed(root, 'interactionId') && !(root.localName.includes('_IN') && childNamed(root, 'id'))) {
    throw new Hl7Error('V3_NOT_A_MESSAGE', 'The root element is not a transmission wrapper: it has no interactionId');
  }
  return { ...decoded, bytes, root, patientId: collector.patientId };
}

function ignoringRefusal<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Hl7Error) return undefined;
    throw error;
  }
}

/** As much of the wrapper as comes before the fault, in bytes that `readDocument` refuses. */
export function salvageDocument(bytes: Buffer, maxDepth: number): V3Document | undefined {
  const form = ignoringRefusal(() => detectEncoding(bytes)) ?? UTF_8;
  const start = decodeLoosely(bytes.subarray(0, SALVAGED_BYTES), form);
  // Skipping the prolog gets past a DOCTYPE without reading it.
  const text = start.slice(Math.max(0, start.search(INTERACTION_START_TAG)));
  const collector = new WrapperCollector();
  ignoringRefusal(() => scanXml(text, { maxDepth }, collector.visit));
  return collector.root && { ...form, text, bytes, root: collector.root, patientId: '' };
}
