// XML Schema 1.0, through libxml2. It reads no file itself: it gets each from `SchemaFiles`, as a Schematron schema does.
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type * as Libxml2 from 'libxml2-wasm' with { 'resolution-mode': 'import' };
import { Hl7Error } from '../../errors';
import { SchemaFiles, type SchemaFile } from '../schema/files';
import type { LoadLog, SchemaChoice } from '../schema/load';
import type { XmlNode } from '../tree/node';
import { isUnknownRoot, ViolationReader, type Violation } from './violations';

export type Libxml = typeof Libxml2;

export interface XsdOutcome {
  /** The name of the schema's file. */
  name: string;
  violations: Violation[];
}

interface Xsd {
  name: string;
  validator: Libxml2.XsdValidator;
  /** The validator refers to it for as long as it lives. */
  source: Libxml2.XmlDocument;
}

const ERROR_LEVEL = 2;
const XML_DECLARATION = /^\ufeff?<\?xml\s[^>]*>/;
const NAMESPACE_DECLARATION = /(?<=\sxmlns(?::[^\s=]+)?\s*=\s*)(?:"[^"]*"|'[^']*')/g;

export const isXsd = (file: string): boolean => path.extname(file).toLowerCase() === '.xsd';

/** The text is decoded already, so its declared encoding no longer holds. */
function bytesOf(text: string): Buffer {
  return Buffer.from(text.replace(XML_DECLARATION, (declaration) => declaration.replace(/[^\n]/g, '')));
}

function parse(libxml: Libxml, text: string, url?: string): Libxml2.XmlDocument {
  const { XML_PARSE_HUGE, XML_PARSE_NO_XXE, XML_PARSE_SKIP_IDS } = libxml.ParseOption;
  const options = { url, option: XML_PARSE_HUGE | XML_PARSE_NO_XXE | XML_PARSE_SKIP_IDS };
  const read = (xml: string) => libxml.XmlDocument.fromBuffer(bytesOf(xml), options);
  // xmllint goes on after a namespace that is no URI, such as a misspelt xsi:schemaLocation. This binding does not.
  const withUris = (): string => text.replace(NAMESPACE_DECLARATION, (uri) => uri.replace(/[^\w:/.#&;"'-]/gu, '_'));
  for (const version of [() => text, withUris]) {
    try {
      return read(version());
    } catch (error) {
      if (!(error instanceof libxml.XmlParseError)) throw error;
    }
  }
  throw new Hl7Error(
    'XML_MALFORMED',
    'The XML is ill-formed: libxml2, which checks it against the XSD, cannot read it',
  );
}

function pathOf(url: string): string {
  return url.startsWith('file:///') ? fileURLToPath(url) : url;
}

function compile(libxml: Libxml, files: SchemaFiles, warnings: Set<string>): Xsd {
  const places = new Map<string | undefined, SchemaFile['placeOf']>();
  const failures: Hl7Error[] = [];
  const read = (url: string, file: string): string => {
    const { text, placeOf } = files.read(file);
    places.set(url, placeOf);
    return text;
  };
  const open = (url: string): number | undefined => {
    const href = pathOf(url);
    const shown = `${files.nameOf(files.main)}: "${href === url ? url : files.nameOf(href)}"`;
    try {
      return libxml.openBuffer(bytesOf(read(url, files.resolve(href.replaceAll('%', '%25'), files.main, shown))));
    } catch (error) {
      if (!(error instanceof Hl7Error)) throw error;
      failures.push(error);
      return undefined;
    }
  };
  const close = (handle: number): boolean => (libxml.closeBuffer(handle), true);

  const url = pathToFileURL(files.main).href;
  const source = parse(libxml, read(url, files.main), url);
  libxml.xmlRegisterInputProvider({ match: () => true, open, read: libxml.readBuffer, close });
  try {
    const validator = libxml.XsdValidator.fromDoc(source);
    // An import may be missing if nothing in it is used.
    const refusal = failures.find(({ code }) => code !== 'SCHEMA_UNREADABLE');
    if (refusal) throw refusal;
    for (const { message } of failures) warnings.add(message);
    return { name: path.basename(files.main), validator, source };
  } catch (error) {
    if (!(error instanceof libxml.XmlValidateError)) throw error;
    const { file, line = 1, message = 'it is no XSD' } = error.details.find(({ level }) => level >= ERROR_LEVEL) ?? {};
    const place = (places.get(file) ?? places.get(url))?.(Math.max(line, 1));
    throw (
      failures[0] ?? new Hl7Error('SCHEMA_INVALID', `${place}: ${message.replace(/\{[^}]*XMLSchema\}/g, 'xs:').trim()}`)
    );
  } finally {
    libxml.xmlCleanupInputProvider();
  }
}

export class XsdSchemas {
  private readonly xsds: Xsd[];

  constructor(
    private readonly libxml: Libxml,
    { files, root }: SchemaChoice,
    log: LoadLog,
  ) {
    this.xsds = files.map((file) => compile(libxml, new SchemaFiles(file, root, log.stamps), log.warnings));
  }

  /**
   * HL7 has an XSD for each interaction, so only those that declare the root element count. If none does, the first one
   * says so.
   */
  check(text: string, tree: () => XmlNode): XsdOutcome[] {
    const document = parse(this.libxml, text);
    const all = this.xsds.map(({ name, validator }) => ({ name, details: this.detailsOf(validator, document) }));
    document.dispose();
    const declaring = all.filter(({ details }) => !details.some(isUnknownRoot));
    const reader = new ViolationReader(tree);
    return (declaring.length > 0 ? declaring : all.slice(0, 1)).map(({ name, details }) => ({
      name,
      violations: details.map((detail) => reader.read(detail)),
    }));
  }

  dispose(): void {
    for (const { validator, source } of this.xsds) {
      validator.dispose();
      source.dispose();
    }
  }

  private detailsOf(validator: Libxml2.XsdValidator, document: Libxml2.XmlDocument): Libxml2.ErrorDetail[] {
    try {
      validator.validate(document);
      return [];
    } catch (error) {
      const details =
        error instanceof this.libxml.XmlValidateError ? error.details.filter(({ level }) => level >= ERROR_LEVEL) : [];
      if (details.length === 0) throw error;
      return details;
    }
  }
}
