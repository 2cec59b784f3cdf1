// Operations are generators that yield statements, so that one text serves the synchronous SQLite
// worker and the asynchronous PostgreSQL client. The SQL keeps to what both understand.

export type Parameter = string | number | Buffer | null | undefined;

export interface Statement {
  /** With `?` for each parameter. */
  sql: string;
  parameters: Parameter[];
  /** `rows` is answered with objects whose NULL columns are undefined, `changes` with a count. */
  wants: 'rows' | 'changes';
}

export type Sql<Result> = Generator<Statement, Result, unknown>;

export function* all<Row>(sql: string, ...parameters: Parameter[]): Sql<Row[]> {
  return (yield { sql, parameters, wants: 'rows' }) as Row[];
}

export function* first<Row>(sql: string, ...parameters: Parameter[]): Sql<Row | undefined> {
  return ((yield { sql, parameters, wants: 'rows' }) as Row[])[0];
}

export function* change(sql: string, ...parameters: Parameter[]): Sql<number> {
  return (yield { sql, parameters, wants: 'changes' }) as number;
}
