import { createHash } from 'node:crypto';
import { Socket } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { Client, Query, type ClientConfig, type QueryResult } from 'pg';
import { Hl7Error } from '../../errors';
import type { TlsOptions } from '../../transport/tls';
import { storable, type Parameter, type Sql, type Statement } from '../sql';
import { resultTypes, translate } from './dialect';

export interface PostgresPlace {
  host: string;
  port: number;
  database: string;
  user: string;
  password?: string;
  schema: string;
  tls?: TlsOptions;
}

export interface SessionOptions {
  /** How long the server may be silent while an answer is due. */
  timeoutMs: number;
  /** Whether statements keep their plans. Searches do better with a plan for their values. */
  prepares?: boolean;
  /** Whether another session has shown already that no pooler hands connections around. */
  trustsPooler?: boolean;
}

export type Command = Pick<Statement, 'sql' | 'parameters'>;

const CONNECT_MS = 4000;
const TICK_MS = 250;
const MOST_PREPARED = 500;
const OLDEST_VERSION = 13;
/** A busy pool may give us the same process again by chance. */
const POOLER_ROUNDS = 4;

function sslOf(tls: TlsOptions | undefined): ConnectionOptions | false {
  if (!tls) return false;
  // pg puts the host in place of the name that the TLS configuration asks for.
  return { ...tls, checkServerIdentity: (host, found) => checkServerIdentity(tls.servername || host, found) };
}

/** Everything is stated, since pg would fill a gap from the PG* variables, and send their password to any host. */
function configOf({ host, port, database, user, password, tls }: PostgresPlace): ClientConfig {
  const passwordIfAsked = (): string => {
    if (password) return password;
    throw new Hl7Error('STORE_UNAVAILABLE', 'PostgreSQL asks for a password, and none is set');
  };
  const security = { password: passwordIfAsked, ssl: sslOf(tls), enableChannelBinding: true };
  return { host, port, database, user, ...security, application_name: 'node-red-hl7', types: resultTypes };
}

function withoutNulls<Row>({ rows }: QueryResult): Row[] {
  for (const row of rows) for (const column in row) if (row[column] === null) delete row[column];
  return rows as Row[];
}

/** One connection. Statements leave without waiting for those before them, and a server that hangs counts as gone. */
export class Session {
  /** Rows changed so far. */
  changes = 0;
  /** Added to the timeout, for a transaction that moves many bytes. */
  allowanceMs = 0;
  /** Why the connection ended, once it has. */
  ended?: 'lost' | 'silent' | 'closed';
  readonly client: Client;
  /** Tells the schema's lock and events from those of other schemas in the database. */
  readonly cluster: number;
  /** Called before a statement that returns many bytes. */
  onLargeRead?: (bytes: number) => void;
  private readonly socket = new Socket();
  private readonly statements = new Map<string, { name: string; text: string }>();
  private readonly watchdog = setInterval(() => this.watch(), TICK_MS);
  private connected = false;
  private due = 0;
  private silentMs = 0;
  private bytesRead = 0;
  private sentAhead: Promise<unknown>[] = [];
  /** The first error among statements that nobody waited for. Those after it only say that it happened. */
  private unheardError?: unknown;

  constructor(
    readonly place: PostgresPlace,
    private readonly options: SessionOptions,
  ) {
    this.client = new Client({ ...configOf(place), stream: () => this.socket, pipeline: true, keepAlive: true });
    this.cluster = createHash('sha256').update(place.schema).digest().readUInt32BE() >>> 1;
    this.client.on('error', () => this.end('lost'));
  }

  async connect(): Promise<this> {
    try {
      await this.expect(this.client.connect());
      if (!this.options.trustsPooler) await this.checkPooler();
      await this.checkServer();
      this.connected = true;
      return this;
    } catch (error) {
      this.end('closed');
      throw error;
    }
  }

  /** Sends SQL as it is, which may be several statements. */
  exec(sql: string): Promise<QueryResult> {
    return this.send(() => this.client.query(sql));
  }

  async rows<Row>(sql: string, ...parameters: Parameter[]): Promise<Row[]> {
    return withoutNulls<Row>(await this.execute(sql, parameters));
  }

  /**
   * Runs two statements as one transaction, and resolves to the rows of the second. The first must have run before.
   * No Sync comes between them, so the server answers in one packet, and needs no BEGIN or COMMIT.
   */
  async rowsAfter<Row>(first: Command & { onRow(): void }, { sql, parameters }: Command): Promise<Row[]> {
    const { name, values } = this.queryOf(first.sql, first.parameters);
    const sending = () =>
      new Promise<unknown>((resolve, reject) => {
        const query = new Query(this.queryOf(sql, parameters), (error, both) =>
          error ? reject(error) : resolve(both),
        );
        const submitSecond = query.submit.bind(query);
        query.submit = (connection) => {
          connection.bind({ statement: name, values: values.map(String) }, true);
          connection.describe({ type: 'P' }, true);
          connection.execute({}, true);
          return submitSecond(connection);
        };
        this.client.query(query.once('row', first.onRow));
      });
    const [, second] = (await this.send(sending)) as [QueryResult, QueryResult];
    return withoutNulls<Row>(second);
  }

  /** If a statement that is sent ahead fails, so does the next one that is waited for. */
  ahead(sent: Promise<unknown>): void {
    this.sentAhead.push(sent.catch((error) => (this.unheardError ??= error)));
  }

  get hasSentAhead(): boolean {
    return this.sentAhead.length > 0;
  }

  async commit(): Promise<void> {
    const [{ command }] = await Promise.all([this.exec('COMMIT'), ...this.sentAhead.splice(0)]);
    // After a failed statement, the server answers COMMIT with ROLLBACK and no error.
    if (this.unheardError || command !== 'COMMIT')
      throw this.unheardError ?? new Error('The transaction was rolled back');
  }

  async drive<Result>(steps: Sql<Result>): Promise<Result> {
    let step = steps.next();
    while (!step.done) {
      const { sql, parameters, wants, bytes } = step.value;
      if (bytes) this.onLargeRead?.(bytes);
      if (wants === 'rows') step = steps.next(await this.rows(sql, ...parameters));
      else if (wants === 'row') step = steps.next((await this.rows(sql, ...parameters))[0]);
      else {
        const changed = this.execute(sql, parameters).then(({ rowCount }) => {
          this.changes += rowCount ?? 0;
          return rowCount ?? 0;
        });
        step = steps.next(wants === 'changes' ? await changed : this.ahead(changed));
      }
    }
    return step.value;
  }

  /** Rolls back whatever is open. */
  close(): void {
    // An idle server is told, or it would log the connection as broken.
    if (this.due === 0 && !this.ended) void this.client.end();
    this.end('closed');
  }

  private execute(sql: string, parameters: Parameter[]): Promise<QueryResult> {
    const query = this.queryOf(sql, parameters);
    return this.send(() => this.client.query(query));
  }

  private queryOf(sql: string, parameters: Parameter[]): { name?: string; text: string; values: Parameter[] } {
    let statement = this.statements.get(sql);
    if (!statement && this.options.prepares && this.statements.size < MOST_PREPARED) {
      this.statements.set(sql, (statement = { name: `s${this.statements.size}`, text: translate(sql) }));
    }
    return { ...(statement ?? { text: translate(sql) }), values: parameters.map(storable) };
  }

  /** What is sent in one turn leaves in one packet. */
  private send<Result>(query: () => Promise<Result>): Promise<Result> {
    const { stream } = this.client.connection;
    if (!stream.writableCorked) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    return this.expect(query());
  }

  private async expect<Result>(answer: Promise<Result>): Promise<Result> {
    if (this.due++ === 0) this.silentMs = 0;
    try {
      return await answer;
    } catch (error) {
      if (this.ended !== 'silent') throw this.unheardError ?? error;
      throw new Hl7Error('STORE_UNAVAILABLE', `PostgreSQL has not answered for ${Math.round(this.silentMs / 1000)} s`);
    } finally {
      this.due--;
    }
  }

  /** Counts ticks, not time, so that a pause of this process is not held against the server. */
  private watch(): void {
    const { bytesRead } = this.client.connection.stream as Socket;
    this.silentMs = this.due > 0 && bytesRead === this.bytesRead ? this.silentMs + TICK_MS : 0;
    this.bytesRead = bytesRead;
    if (this.silentMs > (this.connected ? this.options.timeoutMs + this.allowanceMs : CONNECT_MS)) this.end('silent');
  }

  private end(why: Session['ended']): void {
    this.ended ??= why;
    clearInterval(this.watchdog);
    this.client.connection.stream.destroy();
    this.socket.destroy();
  }

  private async serverProcess(): Promise<number> {
    return (await this.exec('SELECT pg_backend_pid() AS pid')).rows[0].pid as number;
  }

  /**
   * A pooler in transaction mode would pass our settings on to other clients, and lose our notifications. It shows by
   * giving our server process to a second connection, or us another one. Nothing is set before this is over.
   */
  private async checkPooler(): Promise<void> {
    const own = await this.serverProcess();
    // Only a pooler announces a process other than the one that does the work.
    if (own === (this.client as Client & { processID?: number }).processID) return;
    const isOwn = async () => (await this.serverProcess()) === own;
    const second = new Session(this.place, this.options);
    try {
      await second.expect(second.client.connect());
      for (let round = 0; round < POOLER_ROUNDS; round++) {
        await second.exec('BEGIN');
        const keeps = (await second.serverProcess()) !== own && (await isOwn());
        await second.exec('COMMIT');
        // Twice, for a pool whose connections take turns.
        if (keeps && (await isOwn()) && (await isOwn())) continue;
        throw new Hl7Error(
          'STORE_UNAVAILABLE',
          'A pooler in transaction mode is in the way. Connect directly, or set pool_mode = session for this database',
        );
      }
    } finally {
      second.close();
    }
  }

  private async checkServer(): Promise<void> {
    const [server] = await this.rows<{ version: number; encoding: string; readOnly: string }>(
      `SELECT current_setting('server_version_num')::int / 10000 AS version,
         current_setting('server_encoding') AS encoding, current_setting('transaction_read_only') AS "readOnly",
         set_config('search_path', quote_ident(?), false), set_config('jit', 'off', false),
         set_config('synchronous_commit',
           CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false)`,
      this.place.schema,
    );
    const refuse = (text: string) => new Hl7Error('STORE_UNAVAILABLE', text);
    if (!server || server.version < OLDEST_VERSION)
      throw refuse(`The store needs PostgreSQL ${OLDEST_VERSION} or later`);
    // SQL_ASCII keeps UTF-8 as it comes. Any other would one day meet a name that it cannot hold.
    if (server.encoding !== 'UTF8' && server.encoding !== 'SQL_ASCII') {
      throw refuse(`The database has the encoding ${server.encoding}. Create one with UTF8`);
    }
    if (server.readOnly === 'on') throw refuse('The database is read-only. It may be a standby');
  }
}
