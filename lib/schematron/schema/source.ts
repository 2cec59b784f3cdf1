// The schema as written, with its includes and the parameters of abstract patterns filled in.
import { Hl7Error } from '../../errors';
import { ELEMENT, TEXT, type XmlNode } from '../tree/node';
import { NCNAME } from '../xpath/names';
import type { SchemaFile, SchemaFiles } from './files';

const SCHEMATRON = ['http://purl.oclc.org/dsdl/schematron', 'http://www.ascc.net/xml/schematron'];
const XSLT = 'http://www.w3.org/1999/XSL/Transform';
const XINCLUDE = 'http://www.w3.org/2001/XInclude';
const PARAMETER = new RegExp(`\\$(${NCNAME})`, 'gu');

export class Source {
  /** `assert` for Schematron's elements, `xsl:key` for XSLT's, and '' for any other. */
  readonly kind: string;
  readonly elements: readonly Source[];

  constructor(
    readonly node: XmlNode,
    private readonly placeOf: SchemaFile['placeOf'],
    readonly content: readonly (Source | string)[],
    private readonly parameters?: ReadonlyMap<string, string>,
  ) {
    this.kind = kindOf(node);
    this.elements = content.filter((part) => typeof part !== 'string');
  }

  get place(): string {
    return this.placeOf(this.node.line);
  }

  /** The name that it declares. XSLT allows spaces around one. */
  get name(): string {
    return this.need('name').trim();
  }

  all(kind: string): Source[] {
    return this.elements.filter((element) => element.kind === kind);
  }

  get(attribute: string): string | undefined {
    const value = this.node.attribute(attribute);
    const { parameters } = this;
    return parameters ? value?.replace(PARAMETER, (whole, name: string) => parameters.get(name) ?? whole) : value;
  }

  need(attribute: string): string {
    return this.get(attribute) ?? this.fail(`${this.kind} needs the attribute "${attribute}"`);
  }

  fail(cause: string, code = 'SCHEMA_INVALID'): never {
    throw new Hl7Error(code, `${this.place}: ${cause}`);
  }

  with(parameters: ReadonlyMap<string, string>): Source {
    const content = this.content.map((part) => (typeof part === 'string' ? part : part.with(parameters)));
    return new Source(this.node, this.placeOf, content, parameters);
  }
}

function kindOf({ qname }: XmlNode): string {
  if (qname.uri === XINCLUDE && qname.local === 'include') return 'include';
  return SCHEMATRON.includes(qname.uri) ? qname.local : qname.uri === XSLT ? `xsl:${qname.local}` : '';
}

function findById(node: XmlNode, id: string): XmlNode | undefined {
  if (node.attributes.some(({ qname, value }) => qname.local === 'id' && value === id)) return node;
  for (const child of node.elements) {
    const found = findById(child, id);
    if (found) return found;
  }
  return undefined;
}

export function readSource(files: SchemaFiles): Source {
  const including = new Set<string>();

  function expand(node: XmlNode, file: string, placeOf: SchemaFile['placeOf']): Source {
    const content = node.children.flatMap((child) => {
      if (child.nodeType === TEXT) return [child.value];
      if (child.nodeType !== ELEMENT) return [];
      const kind = kindOf(child);
      const refers = ['include', 'xsl:include', 'xsl:import'].includes(kind);
      if (!refers && !(kind === 'extends' && child.attribute('href'))) return [expand(child, file, placeOf)];
      const included = include(new Source(child, placeOf, []), file);
      return kind === 'include' && included.kind !== 'schema' ? [included] : included.content;
    });
    return new Source(node, placeOf, content);
  }

  function include(reference: Source, from: string): Source {
    const href = reference.need('href');
    const [address = '', id = reference.get('xpointer')] = href.trim().split('#');
    let file: string;
    try {
      file = files.resolve(address, from, `"${href}"`);
    } catch (error) {
      if (error instanceof Hl7Error) reference.fail(error.message, error.code);
      throw error;
    }
    const key = `${file}#${id}`;
    if (including.has(key)) reference.fail(`"${href}" includes itself`);
    const { document, placeOf } = files.read(file);
    const target = id ? findById(document, id) : document.elements[0];
    including.add(key);
    const source = expand(target ?? reference.fail(`"${address}" has no element with the id "${id}"`), file, placeOf);
    including.delete(key);
    return source;
  }

  const { document, placeOf } = files.read(files.main);
  const schema = expand(document.elements[0] as XmlNode, files.main, placeOf);
  return schema.kind === 'schema' ? schema : schema.fail('the root element is not a Schematron schema');
}

/** A pattern, and where its rules come from: itself, or the abstract pattern that it is an instance of. */
export interface PatternSource {
  head: Source;
  body: Source;
}

export function patternsOf(schema: Source): PatternSource[] {
  const all = schema.all('pattern');
  const concrete = all.filter((pattern) => pattern.get('abstract') !== 'true');
  return concrete.map((head) => {
    const id = head.get('is-a');
    if (id === undefined) return { head, body: head };
    const template =
      all.find((pattern) => pattern.get('id') === id) ?? head.fail(`there is no abstract pattern "${id}"`);
    const parameters = head.all('param').map((param) => [param.name, param.need('value')] as const);
    return { head, body: template.with(new Map(parameters)) };
  });
}
