// Applies a DOCTYPE and takes it out, which leaves text for the scanner. It is for files that the user installed,
// such as schemas and value sets, and never for a message.
import { Hl7Error } from '../errors';
import { resolveReference } from './escape';

/** Text with line feeds for line ends, and the file that holds it. */
export interface FileText {
  file: string;
  text: string;
}

export interface EntityFiles {
  /** Reads what `href` refers to from the file `base`. Throws an `Hl7Error` if it cannot, or may not. */
  read(href: string, base: string): FileText;
  nameOf(file: string): string;
}

export interface ExpandedXml {
  text: string;
  /** Names the file and line that a line of `text` came from. */
  placeOf: (line: number) => string;
}

type Entity = { base: string } & ({ value: string } | { href: string });

/** From `line` on, the expanded text comes from `file`, starting at its line `fileLine`. */
interface Origin {
  line: number;
  file: string;
  fileLine: number;
}

const MOST_CHARACTERS = 32_000_000;
/** What a reference counts for besides its text, so that empty entities reach the bound too. */
const CHARACTERS_PER_REFERENCE = 100;
const MOST_LEVELS = 32;

const QUOTED = `"[^"]*"|'[^']*'`;
const NAME = `[^\\s"'<>&%;#[\\]]+`;
const COMMENT_OR_INSTRUCTION = '<!--[^]*?-->|<\\?[^]*?\\?>';
const EXTERNAL_ID = `(?:SYSTEM|PUBLIC\\s+(?:${QUOTED}))\\s*(${QUOTED})`;
const BEFORE_DOCTYPE = new RegExp(`\\s+|${COMMENT_OR_INSTRUCTION}`, 'y');
const DOCTYPE_START = new RegExp(`<!DOCTYPE\\s+${NAME}(?:\\s+${EXTERNAL_ID})?\\s*([[>])`, 'y');
const DECLARATION = new RegExp(
  `\\s+|${COMMENT_OR_INSTRUCTION}|%(${NAME});|<!\\[([^[]*)\\[|\\]\\]>|<!([A-Z]+)((?:${QUOTED}|[^"'>])*)>`,
  'y',
);
const ENTITY = new RegExp(`^\\s+(%\\s+)?(${NAME})\\s+(?:(${QUOTED})|${EXTERNAL_ID})`);
const ATTRIBUTE_DEFAULT = new RegExp(
  `(${NAME})\\s+(?:(?:NOTATION\\s*)?\\([^)]*\\)|[A-Z]+)\\s*(?:#REQUIRED|#IMPLIED|(?:#FIXED\\s+)?(${QUOTED}))`,
  'g',
);
const GENERAL_REFERENCE = new RegExp(`&(?!(?:lt|gt|amp|quot|apos);)(${NAME});`, 'g');
const CONTENT = new RegExp(
  `${COMMENT_OR_INSTRUCTION}|<!\\[CDATA\\[[^]*?\\]\\]>|<([^\\s/<>!?]+)((?:${QUOTED}|[^"'<>/])*)|${GENERAL_REFERENCE.source}`,
  'g',
);
const TEXT_DECLARATION = /^<\?xml\s[^>]*\?>/;

const lineFeedsIn = (text: string): string => text.replace(/[^\n]+/g, '');

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

class Expander {
  private readonly entities = new Map<string, Entity>();
  private readonly defaults = new Map<string, Map<string, string>>();
  /** The entities that are being expanded. Those for use inside the DOCTYPE start with "%", the others with "&". */
  private readonly open: string[] = [];
  private readonly parts: string[] = [];
  private readonly origins: Origin[] = [];
  private line = 1;
  private added = 0;

  constructor(
    private readonly main: FileText,
    private readonly files: EntityFiles,
  ) {}

  expand(doctype: RegExpExecArray): ExpandedXml {
    const { file, text } = this.main;
    let end = doctype.index + doctype[0].length;
    if (doctype[2] === '[') {
      end = this.declare(this.main, end);
      end += (matchAt(/\]\s*>/y, text, end) ?? this.failInDoctype(this.main, end))[0].length;
    }
    if (doctype[1]) this.readExternalSubset(doctype[1].slice(1, -1));
    const withoutDoctype = text.slice(0, doctype.index) + lineFeedsIn(text.slice(doctype.index, end)) + text.slice(end);
    this.writeContent(withoutDoctype, file);
    return { text: this.parts.join(''), placeOf: placesIn(this.origins, this.files) };
  }

  private fail(cause: string): never {
    const place = this.origins.length > 0 ? placesIn(this.origins, this.files)(this.line) : undefined;
    throw new Hl7Error('XML_MALFORMED', `${place ?? this.files.nameOf(this.main.file)}: ${cause}`);
  }

  private failInDoctype({ file, text }: FileText, offset: number): never {
    const line = lineFeedsIn(text.slice(0, offset)).length + 1;
    throw new Hl7Error('XML_MALFORMED', `${this.files.nameOf(file)}, line ${line}: a declaration is faulty`);
  }

  /** Files name DTDs on the web that nobody fetches. An entity that is missing as a result is reported where it is used. */
  private readExternalSubset(href: string): void {
    let subset: FileText;
    try {
      subset = this.files.read(href, this.main.file);
    } catch (error) {
      if (error instanceof Hl7Error) return;
      throw error;
    }
    this.declareAll(subset);
  }

  private declareAll(source: FileText): void {
    const end = this.declare(source, 0);
    if (end < source.text.length) this.failInDoctype(source, end);
  }

  /** Takes declarations for as long as there are any, and returns where they end. */
  private declare(source: FileText, start: number): number {
    let offset = start;
    for (let found; (found = matchAt(DECLARATION, source.text, offset));) {
      const [whole, reference, condition, keyword, body = ''] = found;
      offset += whole.length;
      if (reference) this.inEntity(`%${reference}`, (entity) => this.declareAll(entity));
      else if (condition && this.withParameters(condition).includes('IGNORE')) {
        offset = endOfSection(source.text, offset);
      } else if (keyword === 'ATTLIST') this.declareDefaults(this.withParameters(body));
      else if (keyword === 'ENTITY') {
        this.declareEntity(ENTITY.exec(this.withParameters(body)) ?? this.failInDoctype(source, found.index), source);
      }
    }
    return offset;
  }

  private declareEntity([, isParameter, name, literal, href = '']: RegExpExecArray, { file: base }: FileText): void {
    const key = `${isParameter ? '%' : '&'}${name}`;
    if (this.entities.has(key)) return;
    const value = literal && this.withParameters(literal.slice(1, -1), true);
    const text = value?.replace(/&#\w+;/g, (reference) => resolveReference(reference) ?? reference);
    this.entities.set(key, text === undefined ? { base, href: href.slice(1, -1) } : { base, value: text });
  }

  private declareDefaults(body: string): void {
    const [, element = '', list = ''] = /^\s*(\S+)([^]*)/.exec(body) ?? [];
    const defaults = this.defaults.get(element) ?? new Map<string, string>();
    for (const [, name = '', value] of list.matchAll(ATTRIBUTE_DEFAULT)) {
      if (value && !defaults.has(name)) defaults.set(name, value);
    }
    this.defaults.set(element, defaults);
  }

  /** Replaces the parameter entities in a declaration, but not between its quotes; or all of them in a value. */
  private withParameters(text: string, isValue = false): string {
    return text.replace(new RegExp(`%(${NAME});${isValue ? '' : `|${QUOTED}`}`, 'g'), (whole, name: string) =>
      whole.startsWith('%') ? this.inEntity(`%${name}`, (entity) => this.withParameters(entity.text, isValue)) : whole,
    );
  }

  /** The only way to an entity's text, so that every use of it counts against the bounds. */
  private inEntity<T>(key: string, use: (source: FileText, isFile: boolean) => T): T {
    const entity = this.entities.get(key) ?? this.fail(`the entity ${key}; is not declared`);
    if (this.open.includes(key)) this.fail(`the entity ${key}; refers to itself`);
    if (this.open.length >= MOST_LEVELS) this.fail(`entities nest more than ${MOST_LEVELS} deep`);
    const source =
      'href' in entity ? this.files.read(entity.href, entity.base) : { file: entity.base, text: entity.value };
    this.count(source.text);
    this.open.push(key);
    const result = use({ ...source, text: source.text.replace(TEXT_DECLARATION, lineFeedsIn) }, 'href' in entity);
    this.open.pop();
    return result;
  }

  private count(addition: string): void {
    this.added += addition.length + CHARACTERS_PER_REFERENCE;
    if (this.added > MOST_CHARACTERS)
      this.fail(`the DOCTYPE adds more than ${MOST_CHARACTERS / 1e6} million characters`);
  }

  /** `file` is missing for the value of an entity, which counts as standing where it is used. */
  private writeContent(text: string, file?: string): void {
    let [offset, fileLine] = [0, 1];
    const markOrigin = (): unknown => file && this.origins.push({ line: this.line, file, fileLine });
    const copyUpTo = (end: number): void => {
      fileLine += this.write(text.slice(offset, end));
      offset = end;
    };
    markOrigin();
    for (const found of text.matchAll(CONTENT)) {
      const [whole, element, attributes = '', reference] = found;
      if (!reference && !(element && (attributes.includes('&') || this.defaults.has(element)))) continue;
      copyUpTo(found.index);
      if (element) fileLine += this.write(`<${element}${this.inAttribute(this.withDefaults(element, attributes))}`);
      else
        this.inEntity(`&${reference}`, (entity, isFile) =>
          this.writeContent(entity.text, isFile ? entity.file : undefined),
        );
      offset += whole.length;
      if (reference) markOrigin();
    }
    copyUpTo(text.length);
  }

  /** Returns the number of lines that the text ends. */
  private write(text: string): number {
    const lines = lineFeedsIn(text).length;
    this.parts.push(text);
    this.line += lines;
    return lines;
  }

  private withDefaults(element: string, attributes: string): string {
    const given = attributes.replace(new RegExp(QUOTED, 'g'), '').split(/[\s=]+/);
    const missing = [...(this.defaults.get(element) ?? [])].filter(([name]) => !given.includes(name));
    const addition = missing.map(([name, value]) => ` ${name}=${value}`).join('');
    if (addition) this.count(addition);
    return attributes + addition;
  }

  /** A quote in an entity does not end the attribute that uses it. */
  private inAttribute(text: string): string {
    return text.replace(GENERAL_REFERENCE, (_, name: string) =>
      this.inEntity(`&${name}`, (entity) =>
        this.inAttribute(entity.text.replaceAll('"', '&quot;').replaceAll("'", '&apos;').replaceAll('\n', ' ')),
      ),
    );
  }
}

/** The offset after the `]]>` that ends a conditional section. */
function endOfSection(text: string, start: number): number {
  let depth = 1;
  for (const found of text.slice(start).matchAll(/<!\[|\]\]>/g)) {
    depth += found[0] === '<![' ? 1 : -1;
    if (depth === 0) return start + found.index + found[0].length;
  }
  return text.length;
}

function placesIn(origins: readonly Origin[], files: EntityFiles): ExpandedXml['placeOf'] {
  return (line) => {
    // A line on which a reference stands is counted to the entity's file.
    const starting = origins.findLast((each) => each.line === line && each.fileLine === 1);
    const origin = starting ?? (origins.findLast((each) => each.line <= line) as Origin);
    return `${files.nameOf(origin.file)}, line ${origin.fileLine + line - origin.line}`;
  };
}

/** Throws XML_MALFORMED with file and line, and whatever `files.read` throws. */
export function expandDoctype(main: FileText, files: EntityFiles): ExpandedXml {
  let offset = 0;
  for (let found; (found = matchAt(BEFORE_DOCTYPE, main.text, offset));) offset += found[0].length;
  const doctype = matchAt(DOCTYPE_START, main.text, offset);
  if (doctype) return new Expander(main, files).expand(doctype);
  return { text: main.text, placeOf: placesIn([{ line: 1, file: main.file, fileLine: 1 }], files) };
}
