// Operations are generators that yield statements, so that one text serves the synchronous SQLite
// worker and the asynchronous PostgreSQL client. The SQL keeps to what both understand.

export type Parameter = string | number | Buffer | null | undefined;

export interface Statement {
  /** With `?` for each parameter. */
  sql: string;
  parameters: Parameter[];
  /** `rows` and `row` are answered with objects whose NULL columns are undefined, `changes` with a count. */
  wants: 'rows' | 'row' | 'changes' | 'nothing';
  /** How much it may return, if that is enough to take a while. */
  bytes?: number;
}

export type Sql<Result> = Generator<Statement, Result, unknown>;

export function* all<Row>(sql: string, ...parameters: Parameter[]): Sql<Row[]> {
  return (yield { sql, parameters, wants: 'rows' }) as Row[];
}

export function* first<Row>(sql: string, ...parameters: Parameter[]): Sql<Row | undefined> {
  return (yield { sql, parameters, wants: 'row' }) as Row | undefined;
}

export function* change(sql: string, ...parameters: Parameter[]): Sql<number> {
  return (yield { sql, parameters, wants: 'changes' }) as number;
}

/** A change whose count is not needed, which saves a round trip to PostgreSQL. */
export function* write(sql: string, ...parameters: Parameter[]): Sql<void> {
  yield { sql, parameters, wants: 'nothing' };
}

const MAY_BE_UNSTORABLE = /[\0\ud800-\udfff]/;

/** PostgreSQL refuses NUL in text, and UTF-8 has no way to write half a surrogate pair. */
export function storableText(text: string): string {
  return MAY_BE_UNSTORABLE.test(text) ? text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD') : text;
}

export function storable(value: Parameter): Exclude<Parameter, undefined> {
  return typeof value === 'string' ? storableText(value) : (value ?? null);
}
