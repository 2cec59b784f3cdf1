// Reads the identifiers in PID-3 from stored bodies. ../patient-index.ts says why.
import { V2Message } from '../../v2';
import { asKey } from '../message-row';
import { all, first, type Sql } from '../sql';
import { CANDIDATE, STEP_MESSAGES, bodiesOf, withinBytes, type Candidate } from './candidates';

/** Documents make a body large, and come after the PID. */
const HEAD_BYTES = 2 ** 20;

/** Most messages have one PID with nothing that repeats up to PID-3, which shows without parsing them. */
function hasOneIdOnly(body: Buffer): boolean {
  const start = body.indexOf('\rPID|');
  if (start < 0 || body.toString('latin1', 0, 6) !== 'MSH|^~' || body.indexOf('PID|') !== body.lastIndexOf('PID|'))
    return false;
  return /^\rPID(\|[ -{]*){3}[|\r]/.test(body.toString('latin1', start, start + 200));
}

function idsIn(body: Buffer | undefined, { format, charset, patientId }: Candidate): string[] {
  if (!body || format === 'v3' || format === 'json' || (patientId && hasOneIdOnly(body))) return [];
  try {
    const messages = V2Message.parseAll(format === 'text' ? body.toString() : body, { charset });
    const ids = messages.flatMap((message) => message.getAll('PID[*]-3[*].1'));
    return ids.filter((id) => id && id !== '""').map(asKey);
  } catch {
    // What is no v2 message has no PID.
    return [];
  }
}

/** For each message, all its patient IDs. */
export function* patientIdsOf(rows: Candidate[]): Sql<Set<string>[]> {
  const bodies = yield* bodiesOf(rows, `substr(bytes, 1, ${HEAD_BYTES})`);
  return rows.map((row) => new Set([row.patientId, ...idsIn(bodies.get(row.bodyId), row)]));
}

export function* indexedThrough(): Sql<number> {
  return (yield* first<{ id: number }>('SELECT indexed_through AS id FROM patient_index'))?.id ?? 0;
}

/** The identifiers that `messages` lacks, of the messages with ids above `after` and up to `through`. */
export interface FurtherIds {
  after: number;
  through: number;
  ids: [messageId: number, patientId: string][];
}

/** Undefined if the index is complete. */
export function* unindexedPatients({ limit = STEP_MESSAGES, skipsBodies = false }): Sql<FurtherIds | undefined> {
  const after = yield* indexedThrough();
  const next = `SELECT ${CANDIDATE} FROM messages WHERE id > ? ORDER BY id LIMIT ?`;
  const rows = withinBytes(yield* all<Candidate>(next, after, limit));
  const found = skipsBodies ? [] : yield* patientIdsOf(rows);
  const ids = rows.flatMap(({ id, patientId }, at) =>
    [...(found[at] ?? [])].filter((one) => one !== patientId).map((one): [number, string] => [id, one]),
  );
  const through = rows.at(-1)?.id;
  return through === undefined ? undefined : { after, through, ids };
}
