// For display only. It takes broken and cut-off XML too, since that is what an error queue holds.

/** Every branch can end at the end of the text, so nothing is scanned twice. */
const TOKEN = /<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:\]\]>|$)|<(?:"[^"<]*"|'[^'<]*'|[^<>])*>?|[^<]+/g;
const DEEPEST = 40;

const opens = (token: string): boolean => /^<[^!?/]/.test(token) && !token.endsWith('/>');
const closes = (token: string): boolean => token.startsWith('</');
const isText = (token: string): boolean => !token.startsWith('<') || token.startsWith('<![');

/** What follows a start tag on its line: the element's text and end tag, if that is all that it has. */
function restOfLine(second: string, third: string): string[] {
  if (closes(second)) return [second];
  return isText(second) && closes(third) ? [second, third] : [];
}

/** One element a line. An element that holds only text stays on one line. */
export function indentXml(xml: string): string {
  const tokens = (xml.match(TOKEN) ?? []).filter((token) => token.trim());
  const lines: string[] = [];
  let depth = 0;
  for (let at = 0; at < tokens.length; at++) {
    const [token = '', second = '', third = ''] = tokens.slice(at, at + 3);
    const rest = opens(token) ? restOfLine(second, third) : [];
    if (closes(token)) depth = Math.max(0, depth - 1);
    lines.push('  '.repeat(Math.min(depth, DEEPEST)) + token.trim() + rest.join(''));
    if (opens(token) && rest.length === 0) depth++;
    at += rest.length;
  }
  return lines.join('\n');
}
