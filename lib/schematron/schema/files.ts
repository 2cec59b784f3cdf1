// The only way in which a schema reaches the disk.
import fs from 'node:fs';
import path from 'node:path';
import { Hl7Error } from '../../errors';
import type { XmlNode } from '../tree/node';
import { parseXml } from '../tree/parse';

const URL_SCHEME = /^(?:[a-z][a-z\d+.-]+:|[/\\]{2})/i;
const MAX_DEPTH = 256;
const LAZY_ABOVE_BYTES = 4_000_000;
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
  nameOf(file: string): string {
    return path.relative(path.dirname(this.main), file);
  }

  /** The real path of what `href` refers to from the file `base`. Errors call it `shown`. */
  resolve(href: string, base: string, shown: string): string {
    const refuse = (why: string): never => {
      throw new Hl7Error('SCHEMA_FORBIDDEN_PATH', `${shown} ${why}`);
    };
    const confine = (file: string): string =>
      this.folders.some((folder) => isBelow(folder, file)) ? file : refuse("lies outside the schema's folder");
    if (URL_SCHEME.test(href)) refuse('is a URL, and a schema may only read files');
    const file = href ? confine(path.resolve(path.dirname(base), unescapeHref(href))) : base;
    const stamp = stampOf(file);
    if (stamp !== 'missing' || this.loading) this.stamps.set(file, this.stamps.get(file) ?? stamp);
    return confine(onDisk(shown, () => fs.realpathSync(file)));
  }

  read(file: string): XmlNode {
    const name = this.nameOf(file);
    // Reading a pipe would block beyond the reach of any time limit.
    if (!onDisk(name, () => fs.statSync(file)).isFile())
      throw new Hl7Error('SCHEMA_UNREADABLE', `${name} is not a file`);
    const bytes = onDisk(name, () => fs.readFileSync(file));
    try {
      return parseXml(bytes, MAX_DEPTH, bytes.length > LAZY_ABOVE_BYTES);
    } catch (error) {
      throw error instanceof Hl7Error ? new Hl7Error('SCHEMA_INVALID', `${name}: ${error.message}`) : error;
    }
  }

  /** For `document()` and `doc()`. Once loading is over the name may come from a message, so errors leave it out. */
  document(href: string): XmlNode {
    let document = this.held.get(href);
    if (!document) {
      const file = this.resolve(href, this.main, this.loading ? `"${href}"` : 'the file that it asks for');
      document = this.documents.get(file)?.deref() ?? this.read(file);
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
