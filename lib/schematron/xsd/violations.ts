// Turns what libxml2 says of a document into a node of our tree and a text without the document's values.
import type { XmlNode } from '../tree/node';
import { remember } from '../xpath/context';
import { groupBy } from '../xpath/lookup';
import { normalizeSpace } from '../xpath/values';

export interface Violation {
  node: XmlNode;
  text: string;
}

interface Detail {
  message: string;
  /** Its steps are `*[2]`, which counts all elements, or a name as written, which counts those of that name. */
  xpath?: string;
}

const LONGEST_TEXT = 600;
const SUBJECT = /^Element '([^']*)'(?:, attribute '([^']*)')?: /;
const STARTS_WITH_VALUE = /^((?:\[facet '\w+'\] )?)(?:The (?:initial |actual )?value )?'/;
/** The value may hold anything, so it is taken to reach as far as the last place where a sentence could go on. */
const AFTER_VALUE =
  /^[^]*' ((?:is not (?:a valid|accepted|an element|facet-valid)|is (?:less|greater) than|must be (?:less|greater)|has (?:more|a length)|does not match)\b[^]*)/;

export function isUnknownRoot({ message }: Detail): boolean {
  return message.endsWith(': No matching global declaration available for the validation root.\n');
}

/** Findings go into NAKs and the error queue's causes, so the values, which may be patient data, are taken out. */
function withoutValues(cause: string): string {
  const facet = STARTS_WITH_VALUE.exec(cause)?.[1];
  if (facet === undefined) return cause.replace(/key-sequence \[(?:[^]*\]|[^]*)/, 'key');
  return `${facet}The value ${AFTER_VALUE.exec(cause)?.[1] ?? 'is not valid.'}`;
}

const expandedName = ({ qname: { uri, local } }: XmlNode): string => (uri ? `{${uri}}${local}` : local);

/** libxml2 has only `*` for an element in a default namespace. */
const stepNamesOf = ({ qname: { uri, prefix, written } }: XmlNode): string[] =>
  uri && !prefix ? ['*'] : ['*', written];

export class ViolationReader {
  private readonly children = new Map<XmlNode, Map<string, XmlNode[]>>();

  constructor(private readonly tree: () => XmlNode) {}

  read(detail: Detail): Violation {
    const element = this.elementAt(detail.xpath ?? '');
    const [subject = '', , attribute] = SUBJECT.exec(detail.message) ?? [];
    const whole = normalizeSpace(subject + withoutValues(detail.message.slice(subject.length)));
    // The document's own namespace says nothing, unless it is the very cause.
    const { uri } = (this.tree().elements[0] as XmlNode).qname;
    const text = isUnknownRoot(detail) || element.qname.uri !== uri ? whole : whole.replaceAll(`{${uri}}`, '');
    return {
      node: element.attributes.find((each) => expandedName(each) === attribute) ?? element,
      text: text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text,
    };
  }

  /** As far as the path leads. */
  private elementAt(xpath: string): XmlNode {
    let element = this.tree().elements[0] as XmlNode;
    for (const step of xpath.split('/').slice(2)) {
      const [name = '', position = 1] = step.split(/[[\]]/).filter(Boolean);
      const named = remember(this.children, element, () => groupBy(element.elements, stepNamesOf));
      const child = named.get(name)?.[Number(position) - 1];
      if (!child) break;
      element = child;
    }
    return element;
  }
}
