// The editor bundles this file, so it imports nothing from Node.
import { Hl7Error } from '../errors';

/** A delimiter that the message does not declare is ''. */
export interface Delimiters {
  readonly field: string;
  readonly component: string;
  readonly repetition: string;
  readonly escape: string;
  readonly subcomponent: string;
  readonly truncation: string;
}

const STANDARD: Delimiters = Object.freeze({
  field: '|',
  component: '^',
  repetition: '~',
  escape: '\\',
  subcomponent: '&',
  truncation: '',
});

export function canDelimit(characters: string): boolean {
  return !/[\p{Lu}\p{Ll}0-9\s\p{Cc}\p{Cs}]/u.test(characters);
}

/** Reads the delimiters of the MSH, BHS or FHS segment that starts at `start`. */
export function readDelimiters(text: string, start = 0): Delimiters {
  if (text.startsWith('|^~\\&|', start + 3)) return STANDARD;
  const name = text.slice(start, start + 3);
  const field = text.charAt(start + 3);
  if (field === '' || (field !== '\t' && !canDelimit(field))) {
    throw new Hl7Error('BAD_DELIMITERS', `${name} is not followed by a field separator`);
  }
  const written =
    text
      .slice(start + 4, start + 12)
      .split(field, 1)[0]
      ?.split(/ *[\r\n]| +$/, 1)[0] ?? '';
  // A doubled backslash is what is left of a message that was once a string in a program.
  const characters = [...new Set(written)];
  if (characters.length < 2 || characters.length > 5 || !canDelimit(written)) {
    throw new Hl7Error('BAD_DELIMITERS', `${name}-2 does not hold the encoding characters, such as ^~\\&`);
  }
  // Senders that drop one of the usual four still use the others in their usual roles.
  if (/^\^~?\\?&?$/.test(written)) {
    const kept = (usual: string) => (written.includes(usual) ? usual : '');
    return { ...STANDARD, field, repetition: kept('~'), escape: kept('\\'), subcomponent: kept('&') };
  }
  const [component = '', repetition = '', escape = '', subcomponent = '', truncation = ''] = characters;
  return { field, component, repetition, escape, subcomponent, truncation };
}

/** The nth piece, counted from 0, without making the others. */
export function piece(text: string, delimiter: string, nth: number): string {
  if (delimiter === '') return nth === 0 ? text : '';
  let start = 0;
  for (let passed = 0; passed < nth; passed++) {
    start = text.indexOf(delimiter, start) + 1;
    if (start === 0) return '';
  }
  const end = text.indexOf(delimiter, start);
  return end < 0 ? text.slice(start) : text.slice(start, end);
}

/** Splits on a delimiter that may be undeclared. */
export function split(text: string, delimiter: string): string[] {
  return delimiter === '' ? [text] : text.split(delimiter);
}
