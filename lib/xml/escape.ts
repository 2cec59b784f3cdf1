/** Matches a character that XML 1.0 cannot hold, even as a reference. */
export const ILLEGAL_CHARACTER = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

const EVERY_ILLEGAL_CHARACTER = new RegExp(ILLEGAL_CHARACTER, 'gu');
const NAMES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&apos;' };
const CHARACTERS: Record<string, string> = Object.fromEntries(Object.entries(NAMES).map(([key, name]) => [name, key]));

export function characterReference(character: string): string {
  return `&#${character.codePointAt(0)};`;
}

/**
 * Makes text safe as element content and as an attribute value. Tabs and line ends become references, since parsers
 * would normalise them. A character that XML cannot hold becomes U+FFFD.
 */
export function escapeXml(text: string): string {
  return text
    .replace(EVERY_ILLEGAL_CHARACTER, '\ufffd')
    .replace(/[&<>"'\t\n\r]/g, (character) => NAMES[character] ?? characterReference(character));
}

/** The character that `&…;` stands for, or undefined if XML allows no such reference. */
export function resolveReference(reference: string): string | undefined {
  if (reference[1] !== '#') return CHARACTERS[reference];
  if (!/^&#(?:\d+|x[\da-fA-F]+);$/.test(reference)) return undefined;
  const codePoint = Number(`0${reference.slice(2, -1)}`);
  if (codePoint > 0x10ffff) return undefined;
  const character = String.fromCodePoint(codePoint);
  return ILLEGAL_CHARACTER.test(character) ? undefined : character;
}

export function unescapeXml(text: string): string {
  return text.replace(/&[#\w]+;/g, (reference) => resolveReference(reference) ?? reference);
}
