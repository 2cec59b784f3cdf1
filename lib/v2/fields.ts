// Reads and replaces one place in the raw text of a segment, without splitting the rest.
import { Hl7Error } from '../errors';
import { type Delimiters, piece } from './delimiters';
import type { Path } from './path';

/** In these segments the field separator is itself field 1. */
export function isHeaderName(name: string): boolean {
  return name === 'MSH' || name === 'BHS' || name === 'FHS';
}

export function readField(segment: string, name: string, path: Path, delimiters: Delimiters): string {
  const { field, repetition, component, subcomponent } = path;
  if (field === 0) return segment;
  const isHeader = isHeaderName(name);
  if (isHeader && field <= 2) {
    if (repetition > 1 || component > 1 || subcomponent > 1) return '';
    return field === 1 ? segment.charAt(3) : piece(segment, delimiters.field, 1);
  }
  let value = piece(segment, delimiters.field, isHeader ? field - 1 : field);
  if (repetition || component) value = piece(value, delimiters.repetition, repetition && repetition - 1);
  if (component) value = piece(value, delimiters.component, component - 1);
  return subcomponent ? piece(value, delimiters.subcomponent, subcomponent - 1) : value;
}

type Step = [delimiter: string, skip: number];

function replacePiece(text: string, [step, ...deeper]: Step[], value: string): string {
  if (!step) return value;
  const [delimiter, skip] = step;
  if (delimiter === '') {
    if (skip === 0) return replacePiece(text, deeper, value);
    throw new Hl7Error('BAD_PATH', 'The path needs a delimiter that MSH-2 does not declare');
  }
  const pieces = text.split(delimiter);
  while (pieces.length <= skip) pieces.push('');
  pieces[skip] = replacePiece(pieces[skip] ?? '', deeper, value);
  return pieces.join(delimiter);
}

export function writeField(segment: string, name: string, path: Path, delimiters: Delimiters, raw: string): string {
  const { field, repetition, component, subcomponent } = path;
  const isHeader = isHeaderName(name);
  if (isHeader && field <= 2) throw new Hl7Error('BAD_PATH', `${name}-1 and ${name}-2 cannot be changed`);
  if (readField(segment, name, path, delimiters) === raw) return segment;
  const steps: Step[] = [[delimiters.field, isHeader ? field - 1 : field]];
  if (repetition || component) steps.push([delimiters.repetition, repetition && repetition - 1]);
  if (component) steps.push([delimiters.component, component - 1]);
  if (subcomponent) steps.push([delimiters.subcomponent, subcomponent - 1]);
  return replacePiece(segment, steps, raw);
}
