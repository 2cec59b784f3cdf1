// The only way in which a schema reaches the disk.
import fs from 'node:fs';
import path from 'node:path';
import { Hl7Error } from '../../errors';
import { expandDoctype, type ExpandedXml, type FileText } from '../../xml/doctype';
import type { XmlNode } from '../tree/node';
import { parseXml, textOfXml } from '../tree/parse';

const URL_SCHEME = /^(?:[a-z][a-z\d+.-]+:|[/\\]{2})/i;
const MAX_DEPTH = 256;
const LAZY_ABOVE_CHARACTERS = 4_000_000;
const MOST_HELD = 2000;

/** Differs once a file is written, replaced, created or removed. */
export function stampOf(file: string): string {
  try {
    const { ino, size, mtimeNs, ctimeNs } = fs.statSync(file, { bigint: true });
    return [ino, size, mtimeNs, ctimeNs].join();
  } catch {
    return 'missing';
  }
}

function isBelow(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}

function unescapeHref(href: string): string {
  try {
    return decodeURIComponent(href);
  } catch {
    return href;
  }
}

function onDisk<T>(shown: string, access: () => T): T {
  try {
    return access();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new Hl7Error(
      'SCHEMA_UNREADABLE',
      `${shown} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}`,
    );
  }
}

export interface SchemaFile extends ExpandedXml {
  document: XmlNode;
}

export class SchemaFiles {
  /** The schema's own file, with symbolic links resolved. */
  readonly main: string;
  private readonly folders: string[];
  private readonly documents = new Map<string, WeakRef<XmlNode>>();
  private readonly held = new Map<string, XmlNode>();
  private loading = true;

  /** `stamps` collects the state of every file that is asked for. */
  constructor(
    schema: string,
    root: string | undefined,
    private readonly stamps: Map<string, string>,
  ) {
    stamps.set(schema, stampOf(schema));
    this.main = onDisk(`The schema ${schema}`, () => fs.realpathSync(schema));
    this.folders = [path.dirname(this.main)];
    if (root)
      this.folders.push(
        path.resolve(root),
        onDisk(`The root folder ${root}`, () => fs.realpathSync(root)),
      );
  }

  /** A file's name for messages. */
  readonly nameOf = (file: string): string => path.relative(path.dirname(this.main), file);

  /** The real path of what `href` refers to from the file `base`. Errors call it `shown`. */
  resolve(href: string, base: string, shown: string): string {
    const refuse = (why: string): never => {
      throw new Hl7Error('SCHEMA_FORBIDDEN_PATH', `${shown} ${why}`);
    };
    const confine = (file: string): string =>
      this.folders.some((folder) => isBelow(folder, file))
        ? file
        : refuse("lies outside the schema's folder; set Root folder to one that holds both");
    if (URL_SCHEME.test(href)) refuse('is a URL, and a schema may only read files');
    const file = href ? confine(path.resolve(path.dirname(base), unescapeHref(href))) : base;
    const stamp = stampOf(file);
    if (stamp !== 'missing' || this.loading) this.stamps.set(file, this.stamps.get(file) ?? stamp);
    return confine(onDisk(shown, () => fs.realpathSync(file)));
  }

  /** The file's text and tree, with the entities of its DOCTYPE filled in. */
  read(file: string): SchemaFile {
    const expanded = this.expand(this.readText(file));
    try {
      const { text } = expanded;
      return { ...expanded, document: parseXml(text, MAX_DEPTH, text.length > LAZY_ABOVE_CHARACTERS) };
    } catch (error) {
      if (!(error instanceof Hl7Error)) throw error;
      // The scanner counts lines in the expanded text.
      const [position = '', line = 1] = / at line (\d+), column \d+/.exec(error.message) ?? [];
      throw new Hl7Error('SCHEMA_INVALID', `${expanded.placeOf(Number(line))}: ${error.message.replace(position, '')}`);
    }
  }

  private expand(main: FileText): ExpandedXml {
    const read = (href: string, base: string): FileText =>
      this.readText(this.resolve(href, base, `${this.nameOf(base)}: the entity file "${href}"`));
    try {
      return expandDoctype(main, { read, nameOf: this.nameOf });
    } catch (error) {
      const isMalformed = error instanceof Hl7Error && error.code === 'XML_MALFORMED';
      throw isMalformed ? new Hl7Error('SCHEMA_INVALID', error.message) : error;
    }
  }

  private readText(file: string): FileText {
    const name = this.nameOf(file);
    // Reading a pipe would block beyond the reach of any time limit.
    if (!onDisk(name, () => fs.statSync(file)).isFile())
      throw new Hl7Error('SCHEMA_UNREADABLE', `${name} is not a file`);
    const bytes = onDisk(name, () => fs.readFileSync(file));
    try {
      return { file, text: textOfXml(bytes) };
    } catch (error) {
      throw error instanceof Hl7Error ? new Hl7Error('SCHEMA_INVALID', `${name}: ${error.message}`) : error;
    }
  }

  /** For `document()` and `doc()`. Once loading is over the name may come from a message, so errors leave it out. */
  document(href: string): XmlNode {
    let document = this.held.get(href);
    if (!document) {
      const file = this.resolve(href, this.main, this.loading ? `"${href}"` : 'the file that it asks for');
      document = this.documents.get(file)?.deref() ?? this.read(file).document;
      this.documents.set(file, new WeakRef(document));
      if (this.held.size >= MOST_HELD) this.held.clear();
      this.held.set(href, document);
    }
    return document;
  }

  hasDocument(href: string): boolean {
    try {
      return Boolean(this.document(href));
    } catch (error) {
      if (error instanceof Hl7Error && error.code !== 'SCHEMA_FORBIDDEN_PATH') return false;
      throw error;
    }
  }

  /** Lets go of the documents that no rule holds nodes of, such as a vocabulary whose codes are now indexed. */
  finishLoading(): void {
    this.loading = false;
    this.held.clear();
  }
}
