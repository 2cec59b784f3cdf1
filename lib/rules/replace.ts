import type { Content } from '../v2/content';
import { escapeText } from '../v2/escapes';
import type { Rule } from './rule';

const literally = (text: string) => text.replace(/[\\^$.*+?()[\]{}|/-]/g, '\\$&');

/** Works on each component's own text, so that delimiters and formatting are never found, and never made. */
export function replaceIn(raw: string, { find = '', findType, value }: Rule, content: Content): string {
  const { repetition, component, subcomponent, escape } = content.delimiters;
  const [delimiter, mark] = [`[${literally(repetition + component + subcomponent)}]`, literally(escape)];
  // An escape sequence is passed over whole, or its end would be taken for the start of the next.
  const pieces = new RegExp(
    escape ? `${mark}(?:[FSRETP]|X\\w+|\\.br)${mark}|(${delimiter}|${mark}[\\w.+ -]+${mark})` : `(${delimiter})`,
    'g',
  );
  const replace = (piece: string): string => {
    const text = content.unescape(piece);
    const replaced = findType === 're' ? text.replace(new RegExp(find, 'g'), value) : text.split(find).join(value);
    return !piece || replaced === text ? piece : escapeText(replaced, content.delimiters);
  };
  let [result, from] = ['', 0];
  for (const { 1: kept, index } of raw.matchAll(pieces)) {
    if (!kept) continue;
    result += replace(raw.slice(from, index)) + kept;
    from = index + kept.length;
  }
  return result + replace(raw.slice(from));
}
