// Profiles write regular expressions for Java, which has constructs that JavaScript lacks or reads otherwise.

const CLASSES: Record<string, string | undefined> = {
  Lower: 'a-z',
  Upper: 'A-Z',
  Alpha: 'a-zA-Z',
  Digit: '0-9',
  Alnum: 'a-zA-Z0-9',
  XDigit: '0-9a-fA-F',
  Punct: '!-/:-@\\[-`{-~',
  Graph: '!-~',
  Print: ' -~',
  Blank: ' \\t',
  Space: '\\s',
  ASCII: '\\x00-\\x7f',
};

const ANCHORS: Record<string, string | undefined> = { '\\A': '^', '\\Z': '$', '\\z': '$' };
const TOKEN = /\\Q([^]*?)(?:\\E|$)|\\[pP]\{(\w+)\}|\\[^]|\{\d+(?:,\d*)?\}|&&|[^]/gu;

const literal = (text: string) => text.replace(/\W/gu, (one) => `\\u{${one.codePointAt(0)?.toString(16)}}`);

/** Throws a SyntaxError, as RegExp does, on what it cannot translate. */
function translate(source: string): string {
  let isInClass = false;
  return source.replace(TOKEN, (token, quoted?: string, className?: string) => {
    if (quoted !== undefined) return literal(quoted);
    const members = token.startsWith('\\p') && className && CLASSES[className];
    if (members) return isInClass ? members : `[${members}]`;
    if (/^\\[^a-zA-Z0-9]$/u.test(token)) return literal(token.slice(1));
    if (isInClass && (token === '[' || token === '&&')) throw new SyntaxError('Classes are combined');
    if (!isInClass && (token === ']' || token === '}')) return literal(token);
    if (token === '[' || token === ']') isInClass = token === '[';
    return ANCHORS[token] ?? token;
  });
}

/** An expression that has to match the whole of a value. Undefined if it cannot be run as Java would. */
export function wholeMatch(source: string): RegExp | undefined {
  const [, anchor = '', flags = '', rest = ''] = /^(\^?)(?:\(\?([is]+)\))?([^]*)$/.exec(source) ?? [];
  // After a class such as \w, Java reads a hyphen as itself.
  const plain = (anchor + rest).replace(/(?<!\\)(\\[dswDSW])-/g, '$1\\-');
  try {
    return new RegExp(`^(?:${translate(plain)})$`, `u${flags}`);
  } catch {
    return undefined;
  }
}
