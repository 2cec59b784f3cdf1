// One transaction at a time may write, over all instances. No instance may keep that right by hanging.
import { Hl7Error } from '../../errors';
import { migrate, SCHEMA_VERSION, storedVersion } from '../schema';
import { POSTGRES } from './dialect';
import { sqlStateOf } from './errors';
import type { Command, Session } from './session';

/** "HL7" in ASCII, to stay clear of other applications' advisory locks. */
const LOCK_CLASS = 0x484c37;
const LOCK_NOT_AVAILABLE = '55P03';

/** The server ends a holder that sends nothing for this long. */
const IDLE_MS = 2500;
/** It has no such timer for one that stops in mid-statement or does not read, so those who wait end that one. */
const STUCK_MS = 4000;
const ROUND_MS = 500;
const MOST_ROUNDS = 12;
/** For any other lock, which an administrator's work may hold. */
const TABLE_LOCK_MS = 3000;

/** A migration may build an index over the whole journal. */
const MIGRATION_MS = 3_600_000;

/** For a session that uses `transactAtOnce`, which has no statement to spare for them. */
export const LOCK_SETTINGS = `SET default_transaction_isolation = 'read committed'; SET lock_timeout = ${ROUND_MS};
  SET idle_in_transaction_session_timeout = ${IDLE_MS}`;

const LOCK = `SELECT set_config('lock_timeout', '${TABLE_LOCK_MS}', true)
  FROM pg_advisory_xact_lock(${LOCK_CLASS}, ?::int)`;

/** Gives the open transaction the session's allowance on top of the usual limit. */
export function limitIdling(session: Session): Promise<unknown> {
  const limit = "SELECT set_config('idle_in_transaction_session_timeout', ?, true)";
  return session.rows(limit, String(IDLE_MS + session.allowanceMs));
}

/**
 * Sends a whole transaction in one packet, so that the lock is never held while anything crosses the network.
 * Resolves to no rows if the lock was not to be had soon.
 */
export async function transactAtOnce<Row>(session: Session, work: Command): Promise<Row[]> {
  let isLocked = false;
  const lock = { sql: LOCK, parameters: [session.cluster], onRow: () => (isLocked = true) };
  try {
    return await session.rowsAfter<Row>(lock, work);
  } catch (error) {
    if (!isLocked && sqlStateOf(error) === LOCK_NOT_AVAILABLE) return [];
    throw error;
  }
}

/** Begins a transaction that holds the lock. `opening` is sent right behind, and its result is returned. */
export async function begin<Opened>(session: Session, opening: () => Promise<Opened>): Promise<Opened> {
  const { cluster } = session;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const locked = Promise.all([
      session.exec(`BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = ${ROUND_MS}`),
      limitIdling(session),
      session.rows(LOCK, cluster),
    ]);
    const opened = opening();
    const [locking] = await Promise.allSettled([locked, opened]);
    if (locking.status === 'fulfilled') return opened;
    if (sqlStateOf(locking.reason) !== LOCK_NOT_AVAILABLE) throw locking.reason;
    await session.exec(`ROLLBACK;
      SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
      WHERE locktype = 'advisory' AND classid = ${LOCK_CLASS} AND objid = ${cluster} AND objsubid = 2 AND granted
        AND datname = current_database() AND wait_event_type = 'Client' AND (state = 'active' OR wait_event = 'ClientWrite')
        AND state_change < clock_timestamp() - interval '${STUCK_MS} milliseconds'`);
  }
  throw new Hl7Error(
    'STORE_UNAVAILABLE',
    `Another instance has kept the store busy for ${(MOST_ROUNDS * ROUND_MS) / 1000} s`,
  );
}

/** Begins a transaction, and in it creates or migrates the tables. */
export async function beginWithTables(session: Session): Promise<void> {
  const { schema } = session.place;
  const found = await begin(session, () => session.rows('SELECT 1 FROM pg_namespace WHERE nspname = ?', schema));
  // IF NOT EXISTS would need the right to create schemas even if this one exists.
  if (found.length === 0) await session.exec(`CREATE SCHEMA ${session.client.escapeIdentifier(schema)}`);
  const { allowanceMs } = session;
  const version = await session.drive(storedVersion());
  if (version > 0 && version < SCHEMA_VERSION) session.allowanceMs = MIGRATION_MS;
  await session.drive(migrate(POSTGRES));
  session.allowanceMs = allowanceMs;
}
