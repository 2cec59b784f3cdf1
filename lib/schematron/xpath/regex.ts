import { translateRegex } from './regex-syntax';
import { XPathError } from './values';

const MOST_REMEMBERED = 2000;
const compiled = new Map<string, RegExp>();

/** The result is global and shared, so use it only with methods that ignore `lastIndex`. */
export function regexOf(pattern: string, flags: string): RegExp {
  const key = `${flags}/${pattern}`;
  let regex = compiled.get(key);
  if (regex) return regex;
  if (/[^smixq]/.test(flags)) throw new XPathError('FORX0001', 'the flags of a regular expression are not valid');
  try {
    regex = translateRegex(pattern, flags);
  } catch {
    throw new XPathError('FORX0002', 'a regular expression is not valid');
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
  if (!text) return [];
  const tokens: string[] = [];
  let start = 0;
  for (const found of text.matchAll(separatorOf(pattern, flags))) {
    tokens.push(text.slice(start, found.index));
    start = found.index + found[0].length;
  }
  return [...tokens, text.slice(start)];
}
