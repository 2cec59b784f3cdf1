// One strict pass over a document that keeps nothing itself, so that a large message costs no tree. It reports where
// each element lies, which lets a wrapper be edited without touching any other byte.
import { Hl7Error } from '../errors';
import { ILLEGAL_CHARACTER, resolveReference, unescapeXml } from './escape';
import { describePosition } from './position';

/** Namespaces by prefix; the default one is under ''. Outer declarations are inherited through the prototype. */
export type Scope = Readonly<Record<string, string>>;

export interface XmlElement {
  /** As written, with its prefix. */
  readonly name: string;
  readonly localName: string;
  readonly namespace: string;
  /** Unescaped values, by name as written. */
  readonly attributes: ReadonlyMap<string, string>;
  readonly scope: Scope;
  readonly parent: XmlElement | undefined;
  /** The root has depth 1. */
  readonly depth: number;
  /** Left for the visitor to fill with those it wants to keep. */
  readonly children: XmlElement[];
  readonly start: number;
  readonly contentStart: number;
  /** These two equal `contentStart` for `<a/>`, and until the end tag is reached. */
  contentEnd: number;
  end: number;
}

export interface XmlLimits {
  maxDepth: number;
}

// The surrogate ranges stand for U+10000 to U+EFFFF.
const NAME_START = String.raw`A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c-\u200d\u2070-\u218f\u2c00-\u2fef\udc00-\udfff\u3001-\udb7f\uf900-\ufdcf\ufdf0-\ufffd`;
const PLAIN_NAME = String.raw`[${NAME_START}][\u0300-\u036f${NAME_START}\d.\xb7\u203f\u2040-]*`;
const NAME = `${PLAIN_NAME}(?::${PLAIN_NAME})?`;
const SPACE = '[ \\t\\r\\n]';
const EQUALS = `${SPACE}*=${SPACE}*`;
const declared = (name: string, value: string): string => `${SPACE}+${name}${EQUALS}(?:"${value}"|'${value}')`;

const DECLARATION = new RegExp(
  `<\\?xml${declared('version', '1\\.\\d+')}(?:${declared('encoding', '[A-Za-z][\\w.-]*')})?` +
    `(?:${declared('standalone', '(?:yes|no)')})?${SPACE}*\\?>`,
  'y',
);
const START_TAG = new RegExp(`<(${NAME})`, 'y');
const ATTRIBUTE = new RegExp(`${SPACE}+(${NAME})${EQUALS}(?:"([^<"]*)"|'([^<']*)')`, 'y');
const START_TAG_END = new RegExp(`${SPACE}*(/?)>`, 'y');
const END_TAG = new RegExp(`</(${NAME})${SPACE}*>`, 'y');
const INSTRUCTION = new RegExp(`<\\?(${PLAIN_NAME})(?=${SPACE}|\\?>)`, 'y');
const REFERENCE = /&[#\w]+;/y;

const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
const OUTER_SCOPE: Scope = Object.assign(Object.create(null) as Scope, { '': '', xml: XML_NAMESPACE });

export function prefixOf(name: string): string {
  return name.slice(0, Math.max(0, name.indexOf(':')));
}

function localNameOf(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

class Scanner {
  private offset = 0;
  private open: XmlElement | undefined;
  private root: XmlElement | undefined;

  constructor(
    private readonly text: string,
    private readonly limits: XmlLimits,
    private readonly visit?: (element: XmlElement) => void,
  ) {}

  scan(): XmlElement {
    const { text } = this;
    if (text.startsWith('\ufeff')) this.offset = 1;
    this.take(DECLARATION);
    while (this.offset < text.length) {
      if (text[this.offset] === '<') this.markup();
      else this.characters();
    }
    if (this.open) this.fail('it ends before all its elements are closed');
    if (!this.root) this.fail('it has no root element');
    const illegal = text.search(ILLEGAL_CHARACTER);
    if (illegal >= 0) this.fail('it has a character that XML does not allow', illegal);
    return this.root;
  }

  private fail(cause: string, offset = this.offset): never {
    throw new Hl7Error('XML_MALFORMED', `The XML is ill-formed at ${describePosition(this.text, offset)}: ${cause}`);
  }

  private failInTag(cause: string): never {
    this.fail(this.text.includes('>', this.offset) ? cause : 'it ends inside a tag');
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    const match = pattern.exec(this.text);
    if (match) this.offset = pattern.lastIndex;
    return match;
  }

  private skipPast(terminator: string, from: number, what: string): void {
    const found = this.text.indexOf(terminator, from);
    if (found < 0) this.fail(`it ends inside ${what}`);
    this.offset = found + terminator.length;
  }

  private characters(): void {
    const next = this.text.indexOf('<', this.offset);
    const run = this.text.slice(this.offset, next < 0 ? undefined : next);
    const stray = this.open ? run.indexOf(']]>') : run.search(/[^ \t\r\n]/);
    if (stray >= 0) {
      this.fail(this.open ? '"]]>" is not escaped' : 'there is text outside the root element', this.offset + stray);
    }
    this.checkReferences(run, this.offset);
    this.offset += run.length;
  }

  private checkReferences(run: string, runOffset: number): void {
    for (let at = run.indexOf('&'); at >= 0; at = run.indexOf('&', at + 1)) {
      REFERENCE.lastIndex = at;
      const reference = REFERENCE.exec(run);
      if (!reference || resolveReference(reference[0]) === undefined) {
        this.fail('an "&" starts no reference that XML knows', runOffset + at);
      }
    }
  }

  private markup(): void {
    const mark = this.text[this.offset + 1];
    if (mark === '/') this.endTag();
    else if (mark === '?') this.instruction();
    else if (mark === '!') this.section();
    else this.startTag();
  }

  private instruction(): void {
    const start = this.offset;
    const target = this.take(INSTRUCTION)?.[1] ?? this.failInTag('a processing instruction has no proper name');
    if (target.toLowerCase() === 'xml') this.fail('the XML declaration is faulty, or not at the very start', start);
    this.skipPast('?>', this.offset, 'a processing instruction');
  }

  private section(): void {
    const { text, offset } = this;
    if (text.startsWith('<!--', offset)) {
      this.skipPast('--', offset + 4, 'a comment');
      if (text[this.offset] !== '>') this.fail('a comment holds "--"', this.offset - 2);
      this.offset++;
    } else if (this.open && text.startsWith('<![CDATA[', offset)) {
      this.skipPast(']]>', offset, 'a CDATA section');
    } else if (text.slice(offset, offset + 9).toUpperCase() === '<!DOCTYPE') {
      throw new Hl7Error('XML_DOCTYPE', `The XML has a DOCTYPE at ${describePosition(text, offset)}; none is allowed`);
    } else {
      this.failInTag('"<!" starts neither a comment nor a CDATA section within an element');
    }
  }

  private startTag(): void {
    const { open: parent, offset: start } = this;
    const name = this.take(START_TAG)?.[1] ?? this.failInTag('a "<" starts no tag');
    if (this.root && !parent) this.fail('there is a second root element', start);
    const depth = (parent?.depth ?? 0) + 1;
    if (depth > this.limits.maxDepth) {
      const place = describePosition(this.text, start);
      throw new Hl7Error('XML_TOO_DEEP', `The XML nests more than ${this.limits.maxDepth} elements deep at ${place}`);
    }
    const attributes = this.attributes();
    const tagEnd = this.take(START_TAG_END) ?? this.failInTag('a tag or one of its attributes is faulty');
    const scope = this.declare(attributes, parent?.scope ?? OUTER_SCOPE, start);
    this.checkAttributePrefixes(attributes, scope, start);
    const element: XmlElement = {
      name,
      localName: localNameOf(name),
      namespace: this.namespaceOf(name, scope, start),
      attributes,
      scope,
      parent,
      depth,
      children: [],
      start,
      contentStart: this.offset,
      contentEnd: this.offset,
      end: this.offset,
    };
    this.root ??= element;
    if (tagEnd[1] === '') this.open = element;
    this.visit?.(element);
  }

  private attributes(): Map<string, string> {
    const attributes = new Map<string, string>();
    for (let match = this.take(ATTRIBUTE); match; match = this.take(ATTRIBUTE)) {
      const name = match[1] ?? '';
      const written = match[2] ?? match[3] ?? '';
      if (attributes.has(name)) this.fail('an attribute is repeated', match.index + 1);
      const isPlain = !/[&\t\r\n]/.test(written);
      if (!isPlain) this.checkReferences(written, this.offset - written.length - 1);
      attributes.set(name, isPlain ? written : unescapeXml(written.replace(/\r\n|[\t\r\n]/g, ' ')));
    }
    return attributes;
  }

  private declare(attributes: Map<string, string>, outer: Scope, start: number): Scope {
    let scope: Record<string, string> | undefined;
    for (const [name, namespace] of attributes) {
      if (name !== 'xmlns' && !name.startsWith('xmlns:')) continue;
      const prefix = name.slice('xmlns:'.length);
      if (prefix === 'xmlns' || (prefix === 'xml') !== (namespace === XML_NAMESPACE) || (prefix && !namespace)) {
        this.fail('a namespace declaration is not allowed', start);
      }
      scope ??= Object.create(outer) as Record<string, string>;
      scope[prefix] = namespace;
    }
    return scope ?? outer;
  }

  private namespaceOf(name: string, scope: Scope, start: number): string {
    return scope[prefixOf(name)] ?? this.fail('a namespace prefix is not declared', start);
  }

  private checkAttributePrefixes(attributes: Map<string, string>, scope: Scope, start: number): void {
    let seen: Set<string> | undefined;
    for (const name of attributes.keys()) {
      if (!name.includes(':') || name.startsWith('xmlns:')) continue;
      const expanded = `${localNameOf(name)} ${this.namespaceOf(name, scope, start)}`;
      if (seen?.has(expanded)) this.fail('an attribute is repeated', start);
      (seen ??= new Set()).add(expanded);
    }
  }

  private endTag(): void {
    const { open, offset: start } = this;
    const name = this.take(END_TAG)?.[1] ?? this.failInTag('an end tag is faulty');
    if (open?.name !== name) this.fail('an end tag does not match the open element', start);
    open.contentEnd = start;
    open.end = this.offset;
    this.open = open.parent;
  }
}

/** Shows `visit` each element as it opens, and returns the root. Throws XML_MALFORMED, XML_DOCTYPE or XML_TOO_DEEP. */
export function scanXml(text: string, limits: XmlLimits, visit?: (element: XmlElement) => void): XmlElement {
  return new Scanner(text, limits, visit).scan();
}
