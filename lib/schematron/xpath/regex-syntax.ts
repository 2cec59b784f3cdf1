// XPath's regular expressions are XML Schema's, with anchors, back-references and flags. JavaScript's differ in detail.
import { remember } from './context';
import { NAME_REST, NAME_START } from './names';

const CLASSES: Record<string, string> = {
  s: '[ \\t\\n\\r]',
  d: '\\p{Nd}',
  w: '[^\\p{P}\\p{Z}\\p{C}]',
  i: `[:${NAME_START}]`,
  c: `[:${NAME_REST}]`,
};
/** JavaScript takes no quantifier after a bare anchor, and its lines end at more than line feeds. */
const ANCHORS: Record<string, [whole: string, line: string]> = {
  '^': ['(?:^)', '(?:^|(?<=\\n)(?!$))'],
  $: ['(?:$)', '(?:$|(?=\\n))'],
};
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
const TOKEN = /\\[pP]\{[^}]*\}|\\[^]|[^]/gu;
const QUANTIFIER = /^(?:[*+?]|\{\d+(?:,\d*)?\})\??/;
/** Unicode's blocks begin and end at multiples of this. */
const BLOCK_STEP = 16;
const LAST_CASED_CHARACTER = 0x1e943;

function invalid(): never {
  throw new SyntaxError();
}

const codePoint = (code: number): string => `\\u{${code.toString(16)}}`;
const literal = (character: string): string => codePoint(character.codePointAt(0) as number);

/** Its own declarations cannot be reached from CommonJS. */
interface Xspattern {
  compile: (pattern: string, options: { language: 'xpath' }) => (text: string) => boolean;
}

const blocks = new Map<string, string>();

/** JavaScript knows no blocks, such as `IsBasicLatin`. xspattern, which fontoxpath uses too, knows them all. */
function blockOf(name: string): string {
  return remember(blocks, name, () => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { compile } = require('xspattern') as Xspattern;
    const isInBlock = compile(`\\p{${name}}`, { language: 'xpath' });
    let ranges = '';
    for (let first = 0; first < 0x110000; first += BLOCK_STEP) {
      if (isInBlock(String.fromCodePoint(first))) ranges += `${codePoint(first)}-${codePoint(first + BLOCK_STEP - 1)}`;
    }
    return `[${ranges}]`;
  });
}

let casedCharacters: string | undefined;

function otherCasesOf(ranges: string): string {
  casedCharacters ??= Array.from({ length: LAST_CASED_CHARACTER + 1 }, (_, code) => String.fromCodePoint(code))
    .filter((character) => /\p{Changes_When_Casemapped}/u.test(character))
    .join('');
  return casedCharacters.match(new RegExp(`[${ranges}]`, 'giu'))?.join('') ?? '';
}

/** Translates an escape that stands for many characters. */
function setOf(token: string): string | undefined {
  const letter = token[0] === '\\' ? (token[1] ?? invalid()) : '';
  const property = token.slice(3, -1);
  const named = (): string => (property.startsWith('Is') ? blockOf(property) : `\\p{${property}}`);
  const set = letter.toLowerCase() === 'p' ? named() : CLASSES[letter.toLowerCase()];
  return set && letter !== letter.toLowerCase() ? `(?:(?!${set})[^])` : set;
}

function characterOf(token: string): string {
  if (token[0] !== '\\') return literal(token);
  const escaped = token.slice(1);
  return literal(CONTROLS[escaped] ?? (/\w/.test(escaped) ? invalid() : escaped));
}

/** For the flag `x`, which leaves character classes alone. */
function withoutSpaces(pattern: string): string {
  let [kept, depth, isEscaped] = ['', 0, false];
  for (const character of pattern) {
    if (depth === 0 && ' \t\n\r'.includes(character)) continue;
    kept += character;
    if (!isEscaped) depth += Number(character === '[') - Number(character === ']');
    isEscaped = !isEscaped && character === '\\';
  }
  return kept;
}

class Translator {
  private readonly tokens: string[];
  private groups = 0;

  /** With `spellsOutCases`, characters stand for all their cases without JavaScript's flag `i`. */
  constructor(
    pattern: string,
    private readonly flags: string,
    private readonly spellsOutCases: boolean,
  ) {
    this.tokens = (flags.includes('x') ? withoutSpaces(pattern) : pattern).match(TOKEN) ?? [];
  }

  translate(): string {
    let source = '';
    const groupStarts: number[] = [];
    for (let token; (token = this.tokens.shift());) {
      if (token === '(') groupStarts.push(source.length);
      const start = token === ')' ? groupStarts.pop() : undefined;
      source += this.atom(token);
      const quantifier = this.quantifier();
      // JavaScript would not let an optional group match nothing.
      if (start !== undefined && quantifier === '?') source = `${source.slice(0, start)}(?:${source.slice(start)}|)`;
      else source += quantifier;
    }
    return source;
  }

  private atom(token: string): string {
    if (token === '[') return this.characterClass();
    if (token === '.') return this.flags.includes('s') ? '[^]' : '[^\\n\\r]';
    if (token === '(') return this.group();
    if (')|*+?{'.includes(token)) return token;
    if (/^\\[1-9]$/.test(token)) return this.backReference(token.slice(1));
    return ANCHORS[token]?.[Number(this.flags.includes('m'))] ?? setOf(token) ?? `[${this.cased(characterOf(token))}]`;
  }

  private quantifier(): string {
    const quantifier = QUANTIFIER.exec(this.tokens.slice(0, 24).join(''))?.[0] ?? '';
    this.tokens.splice(0, quantifier.length);
    return quantifier;
  }

  /** Look-arounds are not XPath, but schemas that were written for Java's expressions have them. */
  private group(): string {
    const kind = /^\?(?::|<?[=!])/.exec(this.tokens.slice(0, 3).join(''))?.[0] ?? '';
    this.tokens.splice(0, kind.length);
    if (!kind) this.groups++;
    return `(${kind}`;
  }

  /** A further digit belongs to the number only if that many groups have begun. */
  private backReference(digit: string): string {
    let number = digit;
    while (/^\d$/.test(this.tokens[0] ?? '') && Number(number + this.tokens[0]) <= this.groups) {
      number += this.tokens.shift();
    }
    return `(?:\\${number})`;
  }

  /** Takes the tokens that follow a `[`, up to its `]`. */
  private characterClass(): string {
    const { tokens } = this;
    const negated = tokens[0] === '^' && tokens.shift();
    const sets: string[] = [];
    let ranges = '';
    let excluded = '';
    for (let token; (token = tokens.shift() ?? invalid()) !== ']';) {
      const set = setOf(token);
      if (set) sets.push(set);
      else if (token === '-' && tokens[0] === '[' && tokens.shift()) excluded = `(?!${this.characterClass()})`;
      else if (tokens[0] === '-' && tokens[1] && tokens[1] !== ']' && tokens[1] !== '[' && !setOf(tokens[1])) {
        ranges += `${characterOf(token)}-${characterOf(tokens.splice(0, 2)[1] as string)}`;
      } else ranges += characterOf(token);
    }
    ranges = this.cased(ranges);
    if (sets.length === 0 && !excluded) return `[${negated ? '^' : ''}${ranges}]`;
    return `(?:${excluded}(?${negated ? '!' : '='}${[`[${ranges}]`, ...sets].join('|')})[^])`;
  }

  private cased(ranges: string): string {
    return this.spellsOutCases ? ranges + otherCasesOf(ranges) : ranges;
  }
}

/** A global expression. Throws if the pattern is not valid. */
export function translateRegex(pattern: string, flags: string): RegExp {
  const ignoresCase = flags.includes('i');
  if (flags.includes('q')) return new RegExp([...pattern].map(literal).join(''), ignoresCase ? 'giu' : 'gu');
  // In XPath, \p{Lu} means capitals even where case is ignored.
  const spellsOutCases = ignoresCase && /\\[pP]\{L[ult]\}/.test(pattern);
  const source = new Translator(pattern, flags, spellsOutCases).translate();
  return new RegExp(source, ignoresCase && !spellsOutCases ? 'giu' : 'gu');
}
