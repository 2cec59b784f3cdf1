import { Hl7Error } from '../../errors';
import { explain, isDamage } from '../postgres/errors';
import { Session, type PostgresPlace } from '../postgres/session';
import { checkVersion } from '../schema';
import { checkCounters, checkDigests, type OnProgress, type Source } from './check';
import { emptyReport, type Report } from './report';

/** No sender is waiting. */
const TIMEOUT_MS = 3_600_000;

export async function checkSchema(place: PostgresPlace, onProgress: OnProgress): Promise<Report> {
  const session = new Session(place, { timeoutMs: TIMEOUT_MS });
  try {
    await session.connect();
    const [found] = await session.rows<{ name?: string }>("SELECT to_regclass('schema_version') AS name");
    if (!found?.name) throw new Hl7Error('CHECK_FAILED', `The schema "${place.schema}" holds no store`);
    const [stored] = await session.rows<{ version: number }>('SELECT version FROM schema_version');
    checkVersion(stored?.version ?? 0);
    await session.exec('SET statement_timeout = 0');
    const source: Source = { drive: (steps) => session.drive(steps), isDamage, staged: false };
    const report = emptyReport();
    await checkDigests(source, report, onProgress);
    await checkCounters(source, report);
    return report;
  } catch (error) {
    throw explain(error);
  } finally {
    session.close();
  }
}
