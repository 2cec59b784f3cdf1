import { Hl7Error, messageOf } from '../errors';
import { readSettings } from '../settings';
import { badTable, decodeCsv, parseCsv } from './csv';
import { type Rows, columnAt, indexRows, keyOf } from './rows';
import { type TableSettings, tableSettings } from './settings';

/** A rule that looks up the wrong field meets a new code in every message. */
const MOST_UNKNOWN_CODES = 1000;
const LONGEST_UNKNOWN_CODE = 200;

/** Codes and what they stand for. A column is named by its heading or number, and is the value column by default. */
export class Table {
  /** How often each code that has no row was looked up. */
  readonly unknownCodes = new Map<string, number>();
  /** Why the latest content could not be loaded. The rows from before it still count. */
  failure?: Hl7Error;
  warnings: string[] = [];
  loadedAt?: number;
  readonly settings: TableSettings;
  private rows?: Rows;

  constructor(
    readonly name: string,
    settings: Partial<TableSettings> = {},
  ) {
    this.settings = readSettings(tableSettings, settings);
  }

  get size(): number {
    return this.rows?.byCode.size ?? 0;
  }

  get columns(): string[] {
    return [...(this.rows?.columns ?? [])];
  }

  /** Replaces the rows with those of a CSV file. Throws BAD_TABLE, and keeps the old rows, if it cannot. */
  load(csv: string | Buffer): this {
    const warnings: string[] = [];
    const warn = (text: string) => void warnings.push(text);
    try {
      const text = typeof csv === 'string' ? csv : decodeCsv(csv, this.settings.fallbackCharset, warn);
      this.rows = indexRows(parseCsv(text), this.settings, warn);
    } catch (error) {
      throw this.fail(messageOf(error));
    }
    [this.failure, this.warnings, this.loadedAt] = [undefined, warnings, Date.now()];
    for (const code of this.unknownCodes.keys()) if (this.has(code)) this.unknownCodes.delete(code);
    return this;
  }

  /** @internal */
  fail(cause: string): Hl7Error {
    return (this.failure = badTable(`Table "${this.name}": ${cause}`));
  }

  /** Whether the code has a row. It is not counted as unknown. */
  has(code: string): boolean {
    return this.loaded().byCode.has(keyOf(String(code), this.settings));
  }

  /** The code's value, or undefined if it has no row. */
  find(code: string, column?: string): string | undefined {
    const { columns, valueAt } = this.loaded();
    const at = column ? columnAt(columns, String(column)) : valueAt;
    const cells = this.cellsOf(code);
    return cells && (cells[at] ?? '');
  }

  /** The code's cells by their headings, or undefined if it has no row. */
  row(code: string): Record<string, string> | undefined {
    const cells = this.cellsOf(code);
    return cells && Object.fromEntries(this.loaded().columns.map((heading, at) => [heading, cells[at] ?? '']));
  }

  /** The code's value. An unknown code is kept, defaulted or an error, as the table is set. No code gives ''. */
  lookup(code: string, column?: string): string {
    const value = this.find(code, column);
    if (value !== undefined || String(code ?? '').trim() === '') return value ?? '';
    const { unknown, defaultValue } = this.settings;
    if (unknown !== 'error') return unknown === 'keep' ? code : defaultValue;
    throw new Hl7Error('UNKNOWN_CODE', `Table "${this.name}" has no row for the code. The HL7 sidebar lists it`);
  }

  /** @internal The first rows, as code and value. */
  firstRows(count: number): [code: string, value: string][] {
    const { byCode, valueAt } = this.loaded();
    const rows = byCode.entries();
    return Array.from({ length: Math.min(count, byCode.size) }, () => {
      const [code = '', cells = []] = rows.next().value ?? [];
      return [code, cells[valueAt] ?? ''];
    });
  }

  private loaded(): Rows {
    if (!this.rows) throw this.failure ?? badTable(`Table "${this.name}" has no rows`);
    return this.rows;
  }

  private cellsOf(code: string): string[] | undefined {
    const key = keyOf(String(code ?? ''), this.settings);
    const cells = this.loaded().byCode.get(key);
    if (!cells && key) this.countUnknown(key.slice(0, LONGEST_UNKNOWN_CODE));
    return cells;
  }

  private countUnknown(code: string): void {
    const count = this.unknownCodes.get(code);
    if (count) this.unknownCodes.set(code, count + 1);
    // A copy, since a slice of a message would keep the whole message in memory.
    else if (this.unknownCodes.size < MOST_UNKNOWN_CODES) this.unknownCodes.set(Buffer.from(code).toString(), 1);
  }
}
