// One interface over node:sqlite and libsql. Only worker threads load this file.
import { Hl7Error } from '../../errors';
import { storable, type Sql, type Statement } from '../sql';

type Row = Record<string, unknown>;

interface Prepared {
  run(...parameters: unknown[]): { changes: number | bigint };
  all(...parameters: unknown[]): Row[];
  get(...parameters: unknown[]): Row | undefined;
  columns(): { name: string }[];
}

interface Database {
  exec(sql: string): void;
  prepare(sql: string): Prepared;
  close(): void;
}

type DatabaseClass = new (path: string) => Database;

function loadEngine(): { Database: DatabaseClass; builtIn: boolean } {
  const builtIn = process.getBuiltinModule?.('node:sqlite') as { DatabaseSync: DatabaseClass } | undefined;
  if (builtIn) return { Database: builtIn.DatabaseSync, builtIn: true };
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return { Database: require('libsql') as DatabaseClass, builtIn: false };
  } catch {
    throw new Hl7Error(
      'STORE_UNAVAILABLE',
      'This Node.js has no SQLite, and the optional package libsql did not load. Install it, or use Node.js 22.13 or later',
    );
  }
}

/** SQLite's result code, without the extension that says more. Nothing for any other error. */
export function resultCodeOf(error: unknown): number | undefined {
  const { errcode, rawCode } = (error ?? {}) as { errcode?: number; rawCode?: number };
  const code = errcode ?? rawCode;
  return code === undefined ? undefined : code & 0xff;
}

const SQLITE_CORRUPT = 11;
/** TOOBIG, CONSTRAINT and MISMATCH. */
const UNFIT_ROW = [18, 19, 20];

/** Whether a row holds what no row of its table may. */
export const isUnfitRow = (error: unknown): boolean => UNFIT_ROW.includes(resultCodeOf(error) ?? 0);

export function isDamage(error: unknown): boolean {
  return error instanceof Hl7Error ? error.code === 'STORE_DAMAGED' : resultCodeOf(error) === SQLITE_CORRUPT;
}

/** Begins a text that comes as hex digits. */
const IN_HEX = '\x01';

/** libsql aborts the process at a text that damage has left as invalid UTF-8. So it gets all but plain ASCII in hex. */
function withTextInHex(select: string, columns: { name: string }[]): string {
  const safe = columns.map(({ name }) => {
    const column = `"${name.replaceAll('"', '""')}"`;
    return `CASE WHEN typeof(${column}) = 'text' AND ${column} GLOB '*[^\x02-\x7f]*'
      THEN '${IN_HEX}' || hex(${column}) ELSE ${column} END AS ${column}`;
  });
  return `SELECT ${safe.join()} FROM (${select})`;
}

/** Searches are put together from their filters, so there is no fixed number of statements. */
const MOST_PREPARED = 500;

export class Connection {
  /** Rows changed so far. */
  changes = 0;
  private readonly database: Database;
  private readonly builtIn: boolean;
  private readonly prepared = new Map<string, Prepared>();

  constructor(path: string) {
    const { Database, builtIn } = loadEngine();
    this.database = new Database(path);
    this.builtIn = builtIn;
  }

  exec(sql: string): void {
    this.database.exec(sql);
  }

  pragma(name: string): number {
    return Number(Object.values(this.database.prepare(`PRAGMA ${name}`).all()[0] ?? {})[0]);
  }

  drive<Result>(steps: Sql<Result>): Result {
    try {
      let step = steps.next();
      while (!step.done) step = steps.next(this.execute(step.value));
      return step.value;
    } catch (error) {
      this.prepared.clear();
      throw error;
    }
  }

  /** The values must be storable already. Returns how many rows changed. */
  run(sql: string, values: unknown[]): number {
    const changes = Number(this.prepare(sql).run(...this.bind(values)).changes);
    this.changes += changes;
    return changes;
  }

  transact<Result>(work: () => Result): Result {
    this.prepare('BEGIN IMMEDIATE').run(...this.bind([]));
    try {
      const result = work();
      this.prepare('COMMIT').run(...this.bind([]));
      return result;
    } catch (error) {
      try {
        this.exec('ROLLBACK');
      } catch {
        // SQLite rolls back by itself when the disk is full.
      }
      // A statement that failed is not always fit to run again.
      this.prepared.clear();
      throw error;
    }
  }

  close(): void {
    this.prepared.clear();
    this.database.close();
  }

  private execute({ sql, parameters, wants }: Statement): unknown {
    const values = parameters.map(storable);
    if (wants === 'rows')
      return this.prepare(sql)
        .all(...this.bind(values))
        .map((row) => this.normalise(row));
    if (wants !== 'row') return this.run(sql, values);
    const row = this.prepare(sql).get(...this.bind(values));
    return row && this.normalise(row);
  }

  /** libsql takes a lone Buffer for a set of named parameters, and aborts; inside an array it is safe. */
  private bind(values: unknown[]): unknown[] {
    return this.builtIn ? values : [values];
  }

  private prepare(sql: string): Prepared {
    let statement = this.prepared.get(sql);
    if (!statement) {
      if (this.prepared.size >= MOST_PREPARED) this.prepared.clear();
      // SQLite compiles a statement anew at each run if a bare parameter might fit a partial index or a LIMIT.
      const text = sql.replaceAll('?', '+?');
      statement = this.database.prepare(text);
      if (!this.builtIn && /^\s*(SELECT|WITH)\b/i.test(text)) {
        statement = this.database.prepare(withTextInHex(text, statement.columns()));
      }
      this.prepared.set(sql, statement);
    }
    return statement;
  }

  private normalise(row: Row): Row {
    const plain: Row = {};
    for (const column in row) {
      const value = row[column];
      if (value instanceof ArrayBuffer) plain[column] = Buffer.from(value);
      else if (value instanceof Uint8Array) plain[column] = Buffer.from(value.buffer, value.byteOffset, value.length);
      else if (!this.builtIn && typeof value === 'string' && value.startsWith(IN_HEX))
        plain[column] = Buffer.from(value.slice(1), 'hex').toString();
      // libsql adds `_metadata` to a single row.
      else if (value !== null && column !== '_metadata') plain[column] = value;
    }
    return plain;
  }
}
