// XPath's regular expressions are XML Schema's, with anchors, back-references and flags. JavaScript's differ in detail.
import { NAME_REST, NAME_START } from './names';
import { XPathError } from './values';

const CLASSES: Record<string, string> = {
  s: '[ \\t\\n\\r]',
  d: '\\p{Nd}',
  w: '[^\\p{P}\\p{Z}\\p{C}]',
  i: `[:${NAME_START}]`,
  c: `[:${NAME_REST}]`,
};
const BLOCKS: Record<string, string> = {
  IsBasicLatin: '[\\0-\\x7F]',
  'IsLatin-1Supplement': '[\\x80-\\xFF]',
  'IsLatinExtended-A': '[\\u0100-\\u017F]',
  'IsLatinExtended-B': '[\\u0180-\\u024F]',
  IsGreek: '[\\u0370-\\u03FF]',
  IsCyrillic: '[\\u0400-\\u04FF]',
  IsHebrew: '[\\u0590-\\u05FF]',
  IsArabic: '[\\u0600-\\u06FF]',
};
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
const TOKEN = /\\[pP]\{[^}]*\}|\\[^]|[^]/gu;
const MOST_REMEMBERED = 2000;

function invalid(): never {
  throw new XPathError('FORX0002', 'a regular expression is not valid');
}

const anythingBut = (set: string): string => `(?:(?!${set})[^])`;
const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;

/** Translates an escape that stands for many characters. */
function setOf(token: string): string | undefined {
  const letter = token[0] === '\\' ? (token[1] ?? invalid()) : '';
  const property = token.slice(3, -1);
  const set = letter.toLowerCase() === 'p' ? (BLOCKS[property] ?? `\\p{${property}}`) : CLASSES[letter.toLowerCase()];
  return set && letter !== letter.toLowerCase() ? anythingBut(set) : set;
}

function characterOf(token: string): string {
  if (token[0] !== '\\') return literal(token);
  const escaped = token.slice(1);
  return literal(CONTROLS[escaped] ?? (/\w/.test(escaped) ? invalid() : escaped));
}

/** Takes the tokens that follow a `[`, up to its `]`. */
function characterClass(tokens: string[]): string {
  const negated = tokens[0] === '^' && tokens.shift();
  const sets: string[] = [];
  let ranges = '';
  let excluded = '';
  for (let token; (token = tokens.shift() ?? invalid()) !== ']';) {
    const set = setOf(token);
    if (set) sets.push(set);
    else if (token === '-' && tokens[0] === '[' && tokens.shift()) excluded = `(?!${characterClass(tokens)})`;
    else if (tokens[0] === '-' && tokens[1] && tokens[1] !== ']' && tokens[1] !== '[') {
      ranges += `${characterOf(token)}-${characterOf(tokens.splice(0, 2)[1] as string)}`;
    } else ranges += characterOf(token);
  }
  if (sets.length === 0 && !excluded) return `[${negated ? '^' : ''}${ranges}]`;
  return `(?:${excluded}(?${negated ? '!' : '='}${[`[${ranges}]`, ...sets].join('|')})[^])`;
}

function translate(pattern: string, flags: string): string {
  if (flags.includes('q')) return [...pattern].map(literal).join('');
  const tokens: string[] = pattern.match(TOKEN) ?? [];
  let source = '';
  for (let token; (token = tokens.shift());) {
    if (flags.includes('x') && /^[ \t\n\r]$/.test(token)) continue;
    if (token === '[') source += characterClass(tokens);
    else if (token === '.') source += flags.includes('s') ? '[^]' : '[^\\n\\r]';
    else if (token[0] !== '\\' || /^\\[1-9]$/.test(token)) source += token;
    else source += setOf(token) ?? characterOf(token);
  }
  return source;
}

const compiled = new Map<string, RegExp>();

/** The result is global and shared, so use it only with methods that ignore `lastIndex`. */
export function regexOf(pattern: string, flags: string): RegExp {
  const key = `${flags}/${pattern}`;
  let regex = compiled.get(key);
  if (regex) return regex;
  if (/[^smixq]/.test(flags)) throw new XPathError('FORX0001', 'the flags of a regular expression are not valid');
  try {
    regex = new RegExp(translate(pattern, flags), `gu${['i', 'm'].filter((flag) => flags.includes(flag)).join('')}`);
  } catch {
    invalid();
  }
  if (compiled.size >= MOST_REMEMBERED) compiled.clear();
  compiled.set(key, regex);
  return regex;
}

function separatorOf(pattern: string, flags: string): RegExp {
  const regex = regexOf(pattern, flags);
  if (''.search(regex) === 0) throw new XPathError('FORX0003', 'a regular expression matches the empty string');
  return regex;
}

export function replace(text: string, pattern: string, replacement: string, flags: string): string {
  return text.replace(separatorOf(pattern, flags), (...found: unknown[]) => {
    if (flags.includes('q')) return replacement;
    const groups = found.slice(0, -2) as (string | undefined)[];
    return replacement.replace(/\\([\\$])|\$(\d+)|[\\$]/g, (_, escaped?: string, digits?: string) => {
      if (escaped) return escaped;
      if (!digits) throw new XPathError('FORX0004', 'a replacement has a stray "$" or "\\"');
      let length = digits.length;
      while (length > 1 && Number(digits.slice(0, length)) >= groups.length) length--;
      return (groups[Number(digits.slice(0, length))] ?? '') + digits.slice(length);
    });
  });
}

export function tokenize(text: string, pattern: string, flags: string): string[] {
  const tokens: string[] = [];
  let start = 0;
  for (const found of text.matchAll(separatorOf(pattern, flags))) {
    tokens.push(text.slice(start, found.index));
    start = found.index + found[0].length;
  }
  return text ? [...tokens, text.slice(start)] : [];
}
