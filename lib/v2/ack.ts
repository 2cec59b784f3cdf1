// The messages that a link makes itself: acknowledgements, and those that start or reset numbering.
import { OUTCOME_LETTERS, type Outcome, type ReplyRequest, type Stage } from '../protocol/dialect';
import { Composer, newControlId } from './composer';
import { errSegments, problemsOf } from './err-segments';
import type { Msh } from './header';
import type { DialectSettings } from './settings';
import { DEFAULT_VERSION, versionRank } from './version';

const MSA_3_LENGTH = 80;

/** MSA-1, MSA-5, and MSH-15 and MSH-16, for a reply at one stage of an exchange. */
export function stageMarks(stage: Stage, outcome: Outcome, { ackMode }: DialectSettings) {
  const isDelayed = ackMode === 'delayed';
  return {
    code: (stage === 'accept' && !isDelayed ? 'C' : 'A') + OUTCOME_LETTERS[outcome],
    delayed: isDelayed && stage !== 'only' ? (stage === 'accept' ? 'D' : 'F') : '',
    asksFor: stage === 'application' && !isDelayed ? 'NE' : '',
  };
}

/** A message's version, or else the link's. */
function versionOf(msh: Msh, settings: DialectSettings, write: Composer): { stored: string; rank: number } {
  const rank = versionRank(msh.text(12, 1));
  if (rank) return { stored: msh.isLiteral ? msh.stored(12) : msh.stored(12).replace(/[\r\n].*/s, ''), rank };
  const assumed = settings.version || DEFAULT_VERSION;
  return { stored: write.text(assumed), rank: versionRank(assumed) ?? 0 };
}

interface HeaderPlan {
  /** Which fields of the other message give MSH-3 to MSH-6. */
  parties: number[];
  type: string;
  sequence: string;
  asksFor: string;
  version: { stored: string; rank: number };
}

/** A stray line end that was echoed would cut the reply's header short. */
function echoOf(msh: Msh, field: number): string {
  const stored = msh.stored(field);
  return msh.isLiteral ? stored : stored.replace(/[\r\n]/g, '');
}

function headerLike(msh: Msh, plan: HeaderPlan, settings: DialectSettings, write: Composer): string {
  const { sendingApplication, sendingFacility, receivingApplication, receivingFacility } = settings;
  const ownParties = [sendingApplication, sendingFacility, receivingApplication, receivingFacility];
  const { rank } = plan.version;
  const since = (first: number, value: string) => (rank >= first ? value : '');
  const echo = (field: number) => echoOf(msh, field);
  const party = (place: number) => {
    const field = plan.parties[place] ?? 0;
    return echo(field) || write.setting(ownParties[field - 3] ?? '');
  };
  return write.segment([
    'MSH',
    msh.stored(2),
    party(0),
    party(1),
    party(2),
    party(3),
    write.timestamp(rank),
    write.setting(settings.security),
    plan.type,
    newControlId(),
    echo(11) || write.setting(settings.processingId || 'P'),
    plan.version.stored,
    plan.sequence,
    '',
    since(220, plan.asksFor),
    since(220, plan.asksFor),
    since(220, write.setting(settings.countryCode)),
    echo(18),
    since(230, write.setting(settings.language)),
    echo(20),
    since(240, write.setting(settings.conformanceId)),
  ]);
}

function ackType(msh: Msh, rank: number, write: Composer): string {
  const event = write.text(msh.text(9, 2));
  if (rank < 220 || !event) return 'ACK';
  return write.components(['ACK', event, rank >= 231 ? 'ACK' : '']);
}

export function buildAck(msh: Msh, request: ReplyRequest, settings: DialectSettings): Buffer {
  const write = new Composer(msh.content);
  const version = versionOf(msh, settings, write);
  const { rank } = version;
  const { code, delayed, asksFor } = stageMarks(request.stage, request.outcome, settings);
  const problems = request.error || request.findings ? problemsOf(request.error, request.findings) : [];
  // MSA-3 was withdrawn in 2.7. Until then it is the only reason that many senders show.
  const reason = rank < 270 && problems[0]?.severity === 'error' ? problems[0].text.slice(0, MSA_3_LENGTH) : '';
  const plan = { parties: [5, 6, 3, 4], type: ackType(msh, rank, write), sequence: '', asksFor, version };
  const target = echoOf(msh, 10);
  return msh.content.encode(
    headerLike(msh, plan, settings, write) +
      (settings.sft && rank >= 250 ? write.sft(settings) : '') +
      write.segment(['MSA', code, target, reason && write.text(reason), String(request.sequence ?? ''), delayed]) +
      errSegments(problems, rank, write),
  );
}

/** A message numbered 0 or -1, which needs only an MSH and no type. */
export function buildControl(like: Msh, sequence: number, settings: DialectSettings): Buffer {
  const write = new Composer(like.content);
  const version = versionOf(like, settings, write);
  const plan = { parties: [3, 4, 5, 6], type: '', sequence: String(sequence), asksFor: '', version };
  return like.content.encode(headerLike(like, plan, settings, write));
}
