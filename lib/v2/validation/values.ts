// The forms of primitive data types, and the tables that a value must be in.
import { FURTHER_VALUES, SITE_TABLES } from '../corrections';
import { parseDate } from '../dates';
import { type Definitions, type PartDefinition, tableValues } from '../definitions';
import type { Delimiters } from '../delimiters';

export const NULL = '""';

/** Whether a field, or a part of one, holds nothing but spaces and delimiters. */
export function isBlank(value: string, { repetition, component, subcomponent }: Delimiters): boolean {
  for (const character of value) {
    if (character !== ' ' && character !== repetition && character !== component && character !== subcomponent)
      return false;
  }
  return true;
}

const timestamp = { test: (value: string) => parseDate(value) !== undefined, form: 'a date and time, YYYYMMDDHHMMSS' };

export const FORMS: Record<string, { test(value: string): boolean; form: string } | undefined> = {
  NM: { test: (value) => /^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(value), form: 'a number' },
  SI: { test: (value) => /^\d+$/.test(value), form: 'a whole number' },
  DT: { test: (value) => /^\d{4,8}$/.test(value) && timestamp.test(value), form: 'a date, YYYYMMDD' },
  TM: { test: (value) => /^\d\d/.test(value) && timestamp.test(`20000101${value}`), form: 'a time, HHMMSS' },
  DTM: timestamp,
  TS: timestamp,
};

const VALUE_TYPES = 125;
/** Tables that sites and later versions extend, or that another check covers. */
const OPEN_TABLES = new Set([3, 76, 104, 191, 203, 291, 301, 354, 396, 399, 834]);
/** Of the tables that each site may define, sex and patient class are used as HL7 suggests them. */
const SUGGESTED_TABLES = new Set([1, 4]);

const closedTables = new Map<number, Set<string> | undefined>();

/** Undefined for a table that is empty or holds patterns in place of values. */
function closedTable(table: number): Set<string> | undefined {
  if (!closedTables.has(table)) {
    const values = Object.keys(tableValues(table));
    const isClosed = values.length > 0 && !values.some((value) => /\.\.\.|…|<\w|nnn|\w - \w/.test(value));
    closedTables.set(table, isClosed ? new Set([...values, ...(FURTHER_VALUES[table] ?? [])]) : undefined);
  }
  return closedTables.get(table);
}

/** Whether a code is in its table; undefined if there is no table to hold it to. */
export function isInTable(
  code: string,
  { table, datatype }: Pick<PartDefinition, 'table' | 'datatype'>,
  { dataTypes }: Definitions,
) {
  if (!table || OPEN_TABLES.has(table) || SITE_TABLES.has(table)) return undefined;
  if (datatype !== 'ID' && !SUGGESTED_TABLES.has(table)) return undefined;
  if (table === VALUE_TYPES && dataTypes.has(code)) return true;
  return closedTable(table)?.has(code);
}
