// Checks a transmission wrapper against the standard. Findings name places and never quote values.
import type { Finding } from '../errors';
import type { XmlElement } from '../xml/scanner';
import { attributeOf, childNamed, childrenNamed, CONTROL_ACT, RECEIVER, SENDER, TARGET } from './document';
import type { V3Document } from './document';
import { kindOf } from './header';
import { isIdentifierRoot } from './identifier';
import { HL7_NAMESPACE, isOneOf } from './interactions';
import { LAYOUT } from './layout';
import type { V3Wrapper } from './wrapper';

const MISSING_ASSOCIATION = 'SYN100';
const MISSING_ATTRIBUTE = 'SYN101';
const WRONG_DATA_TYPE = 'SYN102';
const UNKNOWN_CODE = 'SYN103';

type ValueRule = [element: string, attribute: string, test: (value: string) => boolean, expects: string, code: string];

function codeRule(element: string, ...codes: string[]): ValueRule {
  return [element, 'code', (value) => codes.includes(value), `one of ${codes.join(', ')}`, UNKNOWN_CODE];
}

const TIME =
  /^\d{4}(?:(?:0[1-9]|1[0-2])(?:(?:0[1-9]|[12]\d|3[01])(?:(?:\d\d){1,2}|\d{6}(?:\.\d+)?)?)?)?(?:[+-]\d{1,4})?$/;
const VALUE_RULES: ValueRule[] = [
  ['id', 'root', isIdentifierRoot, 'an OID or a UUID', WRONG_DATA_TYPE],
  ['creationTime', 'value', (value) => TIME.test(value), 'a time such as 20240131093000+0100', WRONG_DATA_TYPE],
  ['interactionId', 'extension', (value) => /^\S+$/.test(value), 'an interaction name', WRONG_DATA_TYPE],
  codeRule('processingCode', 'P', 'T', 'D'),
  codeRule('processingModeCode', 'T', 'A', 'I', 'R'),
  codeRule('acceptAckCode', 'AL', 'ER', 'NE'),
  ['sequenceNumber', 'value', (value) => /^[+-]?\d+$/.test(value), 'a whole number', WRONG_DATA_TYPE],
];

function error(location: string, problem: string, code = 'SYN'): Finding {
  return { severity: 'error', text: `${location} ${problem}`, location, code };
}

function isNhs(root: XmlElement): boolean {
  return childNamed(root, 'communicationFunctionRcv', 'communicationFunctionSnd') !== undefined;
}

function* checkLayout(root: XmlElement): Generator<Finding> {
  const movable = isNhs(root) ? 'acknowledgement' : undefined;
  let reached = 0;
  // Other namespaces hold local extensions, which HL7 allows anywhere.
  for (const { localName } of root.children.filter((child) => child.namespace === HL7_NAMESPACE)) {
    if (localName === movable) continue;
    const position = LAYOUT.findIndex(({ names }) => names.includes(localName));
    if (position < 0) yield error(localName, 'does not belong in a transmission wrapper');
    else if (position < reached) yield error(localName, 'is out of order');
    else reached = position;
  }
  for (const { names, required, repeats } of LAYOUT) {
    const [name = ''] = names;
    const count = childrenNamed(root, ...names).length;
    const missing = names === RECEIVER || names === SENDER ? MISSING_ASSOCIATION : MISSING_ATTRIBUTE;
    if (required && count === 0) yield error(name, 'is missing', missing);
    if (!repeats && count > 1) yield error(name, 'may occur only once', 'SYN110');
  }
}

function* checkValues(root: XmlElement): Generator<Finding> {
  if (!isNhs(root) && attributeOf(root, 'ITSVersion') !== 'XML_1.0') {
    yield error('@ITSVersion', 'must be XML_1.0', MISSING_ATTRIBUTE);
  }
  for (const [name, attribute, test, expects, code] of VALUE_RULES) {
    const element = childNamed(root, name);
    if (!element) continue;
    const value = attributeOf(element, attribute).trim();
    if (!value) yield error(`${name}/@${attribute}`, 'is missing', MISSING_ATTRIBUTE);
    else if (!test(value)) yield error(`${name}/@${attribute}`, `must be ${expects}`, code);
  }
}

function* checkParties(root: XmlElement): Generator<Finding> {
  for (const party of childrenNamed(root, ...RECEIVER, ...SENDER)) {
    const location = `${party.localName}/device/id`;
    const ids = childrenNamed(childNamed(party, 'device'), 'id');
    if (ids.length === 0) yield error(location, 'is missing', MISSING_ASSOCIATION);
    if (ids.some((id) => !id.attributes.has('nullFlavor') && !isIdentifierRoot(attributeOf(id, 'root').trim()))) {
      yield error(`${location}/@root`, 'must be an OID or a UUID', WRONG_DATA_TYPE);
    }
  }
}

/** A message numbered 0 or -1 only opens or resynchronises numbering. */
export function isSequenceControl({ root }: V3Document, { sequenceNumber }: V3Wrapper): boolean {
  const controlAct = childNamed(root, ...CONTROL_ACT);
  return ['0', '-1'].includes(sequenceNumber) && (!controlAct || controlAct.attributes.has('nullFlavor'));
}

function* checkContent(document: V3Document, wrapper: V3Wrapper): Generator<Finding> {
  const { root } = document;
  const kind = kindOf(document, wrapper);
  if (wrapper.acknowledgement) {
    if (!/^[AC][AER]$/.test(wrapper.acknowledgement.typeCode)) {
      yield error('acknowledgement/typeCode', 'must be one of AA, AE, AR, CA, CE, CR', UNKNOWN_CODE);
    }
    if (!childNamed(childNamed(childNamed(root, 'acknowledgement'), ...TARGET), 'id')) {
      yield error('acknowledgement/targetMessage/id', 'is missing', MISSING_ASSOCIATION);
    }
  } else if (kind === 'ack') {
    yield error('acknowledgement', 'is missing', MISSING_ASSOCIATION);
  } else if (kind === 'data' && !childNamed(root, ...CONTROL_ACT) && !isSequenceControl(document, wrapper)) {
    yield error('controlActProcess', 'is missing', MISSING_ASSOCIATION);
  }
  if (!isOneOf(wrapper.interactionId, root.localName)) {
    yield { ...error('interactionId/@extension', 'differs from the root element'), severity: 'warning' };
  }
}

export function structureFindings(document: V3Document, wrapper: V3Wrapper): Finding[] {
  const { root } = document;
  return [...checkLayout(root), ...checkValues(root), ...checkParties(root), ...checkContent(document, wrapper)];
}
