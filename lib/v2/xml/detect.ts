export const V2_XML_NAMESPACE = 'urn:hl7-org:v2xml';

/** The root and its first child lie within this many characters. */
const START_LENGTH = 4096;
const NOT_ELEMENTS = /<!--[^]*?-->|<[?!][^>]*>/g;
const FIRST_TAGS = /^[^\w<]*<([^>]*)>\s*(?:<(?:[\w.-]+:)?(\w+))?/;

/** Whether text, or bytes read as latin1, start as v2.xml does: in its namespace, or with MSH as the first element. */
export function isV2Xml(start: string): boolean {
  if (start.startsWith('MSH')) return false;
  const head = start.slice(0, START_LENGTH).replaceAll('\0', '').replace(NOT_ELEMENTS, '');
  const [, root = '', child] = FIRST_TAGS.exec(head) ?? [];
  return child === 'MSH' || (root.includes(V2_XML_NAMESPACE) && !root.includes('urn:hl7-org:v3'));
}

/** The same for a payload. */
export function holdsV2Xml(payload: string | Buffer): boolean {
  if (typeof payload === 'string') return isV2Xml(payload);
  return payload[0] !== 0x4d && isV2Xml(payload.toString('latin1', 0, START_LENGTH));
}
