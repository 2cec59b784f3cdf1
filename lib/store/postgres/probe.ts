import { Hl7Error } from '../../errors';
import { checkVersion } from '../schema';
import { explain } from './errors';
import { Session, type PostgresPlace } from './session';

interface Facts {
  version: string;
  fsync: string;
  mayCreate: number;
  hasStore: number;
}

/** Says whether a store could work there, and changes nothing. Rejects with the cause if it could not. */
export async function probe(place: PostgresPlace): Promise<string> {
  const session = new Session(place, { timeoutMs: 4000 });
  try {
    await session.connect();
    const [facts] = await session.rows<Facts>(
      `SELECT split_part(current_setting('server_version'), ' ', 1) AS version, current_setting('fsync') AS fsync,
         coalesce((SELECT has_schema_privilege(oid, 'CREATE') FROM pg_namespace WHERE nspname = ?),
           has_database_privilege(current_database(), 'CREATE')) AS "mayCreate",
         to_regclass('schema_version') IS NOT NULL AS "hasStore"`,
      place.schema,
    );
    if (!facts?.mayCreate) {
      throw new Hl7Error('STORE_UNAVAILABLE', `The user may not create tables in the schema "${place.schema}"`);
    }
    const [stored] = facts.hasStore
      ? await session.rows<{ version: number }>('SELECT version FROM schema_version')
      : [];
    checkVersion(stored?.version ?? 0);
    return [
      `Connected to PostgreSQL ${facts.version} ${place.tls ? 'with' : 'without'} TLS.`,
      stored ? 'The schema holds a store.' : 'The tables will be created on first use.',
      ...(facts.fsync === 'on' ? [] : ['The server runs with fsync off, so a power cut can lose messages.']),
    ].join(' ');
  } catch (error) {
    throw explain(error);
  } finally {
    session.close();
  }
}
