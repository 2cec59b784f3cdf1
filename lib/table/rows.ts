// Finds the headings among a file's rows, and indexes the rest by their code.
import { SAMPLE_ROWS, badTable, commonest } from './csv';
import type { TableSettings } from './settings';

export interface Rows {
  /** The headings. A column that has none goes by its number. */
  columns: string[];
  valueAt: number;
  byCode: Map<string, string[]>;
}

/** What Excel makes of a long number. */
const SCIENTIFIC = /^\d[.,]\d+E\+\d\d$/;

const filled = (cells: string[]) => cells.filter(Boolean).length;
const isComment = (cells: string[]) => /^(#|\/\/) /.test(cells[0] ?? '');
const isSame = (a: string[], b: string[]) => filled(a) === filled(b) && a.every((cell, at) => cell === (b[at] ?? ''));

function headingAt(cells: string[], heading: string): number {
  return cells.findIndex((cell) => cell.toLowerCase() === heading.trim().normalize().toLowerCase());
}

/** A column's index, by its heading or its number. */
export function columnAt(columns: string[], column: string): number {
  const named = headingAt(columns, column);
  const at = named >= 0 ? named : Number(column) - 1;
  if (columns[at] === undefined) throw badTable(`There is no column "${column}", only ${columns.join(', ')}`);
  return at;
}

/** A title above the headings fills fewer cells than the table's rows do. */
function headingsAt(records: string[][], { codeColumn, valueColumn }: TableSettings): number {
  const start = Math.max(0, records.findIndex(filled));
  const sample = records.slice(0, start + SAMPLE_ROWS).map((cells) => (isComment(cells) ? [] : cells));
  const names = [codeColumn, valueColumn].filter((name) => name && !/^\d+$/.test(name));
  const named = sample.findIndex((cells) => names.length > 0 && names.every((name) => headingAt(cells, name) >= 0));
  const usual = commonest(sample.map(filled).filter((count) => count > 1)) || 1;
  return named >= 0 ? named : sample.findIndex((cells) => filled(cells) >= usual);
}

export function keyOf(code: string, { ignoreCase }: TableSettings): string {
  const key = code.trim().normalize();
  return ignoreCase ? key.toUpperCase() : key;
}

export function indexRows(records: string[][], settings: TableSettings, warn: (text: string) => void): Rows {
  const top = settings.header ? headingsAt(records, settings) : -1;
  const headings = records[top];
  const width = headings?.length ?? records.reduce((most, cells) => Math.max(most, cells.length), 0);
  const columns = Array.from({ length: width }, (_, at) => headings?.[at] || String(at + 1));
  const body = records.slice(top + 1);
  if (!body.some(filled)) throw badTable('There are no rows');
  // A table need not start in the sheet's first column.
  const used = [...columns.keys()].filter((at) => body.some((cells) => cells[at]));
  const codeAt = settings.codeColumn ? columnAt(columns, settings.codeColumn) : (used[0] ?? 0);
  const valueAt = settings.valueColumn ? columnAt(columns, settings.valueColumn) : used.find((at) => at !== codeAt);

  const byCode = new Map<string, string[]>();
  const numberOf = (cells: string[]) => records.indexOf(cells) + 1;
  for (const cells of body) {
    const key = keyOf(cells[codeAt] ?? '', settings);
    if (!key || isComment(cells) || (headings && isSame(cells, headings))) continue;
    if (cells.length > width && filled(cells.slice(width)) > 0) {
      throw badTable(`Row ${numberOf(cells)} has more cells than the headings. Quote a cell that holds the separator`);
    }
    const earlier = byCode.get(key);
    if (earlier && !isSame(earlier, cells)) {
      throw badTable(`Rows ${numberOf(earlier)} and ${numberOf(cells)} have the same code and different values`);
    }
    byCode.set(key, cells);
  }
  if (byCode.size === 0) throw badTable(`The column "${columns[codeAt]}" holds no codes`);
  const damaged = body.find((cells) => cells.some((cell) => SCIENTIFIC.test(cell)));
  if (damaged) warn(`Row ${numberOf(damaged)} has a number in the form 1.2E+11. Format its column as text in Excel`);
  return { columns, valueAt: valueAt ?? codeAt, byCode };
}
