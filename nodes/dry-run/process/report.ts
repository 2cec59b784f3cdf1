import type { Report } from '../job';

const MOST_NOTES = 50;
const noted = new Set<string>();

export function report(message: Report): void {
  process.send?.(message);
}

/** Something that bears on the whole run. It is reported once. */
export function note(text: string): void {
  if (noted.has(text) || noted.size >= MOST_NOTES) return;
  noted.add(text);
  report({ type: 'note', text });
}
