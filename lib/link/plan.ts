// Which replies a message earns. The receiver sends by this table, and the sender waits by it.
import type { Envelope, Header, Outcome, Stage } from '../protocol/dialect';
import type { AckMode, LinkSettings } from './settings';

/** Always, on error only, on success only, never. */
export type When = 'AL' | 'ER' | 'SU' | 'NE';

export interface Plan {
  /** Of the first reply. */
  stage: Stage;
  first: When;
  second: When;
  /** Whether the first reply speaks of storage only, and so never waits for the flow. */
  twoPhase: boolean;
  numbered: boolean;
}

export function hasTwoPhases(mode: AckMode): boolean {
  return mode === 'enhanced' || mode === 'delayed' || mode === 'deferred' || mode === 'queued';
}

export function isWanted(when: When, outcome: Outcome): boolean {
  return when === 'AL' || when === (outcome === 'success' ? 'SU' : 'ER');
}

function when(written: string, fallback: When): When {
  const code = written.trim().toUpperCase();
  return code === 'AL' || code === 'ER' || code === 'SU' || code === 'NE' ? code : fallback;
}

function onePhase(stage: Stage, first: When): Plan {
  return { stage, first, second: 'NE', twoPhase: false, numbered: false };
}

function twoPhase(first: When, second: When): Plan {
  return { stage: 'accept', first, second, twoPhase: true, numbered: false };
}

/** An application ACK may ask for an accept ACK, and never for more. */
export function planForAck({ acceptAck }: Header): Plan {
  return twoPhase(when(acceptAck, 'NE'), 'NE');
}

/** For bytes with no header to go by. */
export function planForUnreadable(mode: AckMode): Plan {
  if (mode === 'none') return onePhase('only', 'NE');
  return onePhase(mode === 'original' || mode === 'immediate' ? 'only' : 'accept', 'AL');
}

function planByMode(mode: AckMode, header: Header): Plan {
  const { acceptAck, applicationAck } = header;
  switch (mode) {
    case 'enhanced':
      if (header.kind === 'ack') return planForAck(header);
      if (!acceptAck.trim() && !applicationAck.trim()) return onePhase('only', 'AL');
      return twoPhase(when(acceptAck, 'AL'), when(applicationAck, 'NE'));
    case 'delayed':
      return twoPhase('AL', 'AL');
    case 'deferred':
    case 'queued':
      return twoPhase(when(acceptAck, 'AL'), 'AL');
    default:
      return planForUnreadable(mode);
  }
}

type PlanSettings = Pick<
  LinkSettings,
  'protocol' | 'ackMode' | 'sequence' | 'sequenceExempt' | 'applicationAckInteraction'
>;

export function planFor(settings: PlanSettings, envelope: Envelope): Plan {
  const { header } = envelope;
  const { ackMode } = settings;
  const isDeferredAck =
    settings.protocol === 'v3' &&
    (ackMode === 'immediate' ? header.type === settings.applicationAckInteraction : !!envelope.verdict());
  if (isDeferredAck) return twoPhase(when(header.acceptAck, 'AL'), 'NE');
  const plan = planByMode(ackMode, header);
  if (!settings.sequence || (header.kind === 'ack' && !header.sequence)) return plan;
  const exempt = settings.sequenceExempt.split(/[\s,]+/).filter(Boolean);
  if (exempt.includes(header.type) || exempt.includes(header.topic)) return plan;
  // Numbering needs a reply to every message.
  return { ...plan, first: 'AL', numbered: true };
}

/** How "cannot store" and "wrong number" are answered: AR, but CE where there are commit codes, and AE or CE in v3. */
export function refusalOutcome({ protocol, ackMode }: PlanSettings, { stage }: Plan): Outcome {
  return protocol === 'v3' || (stage === 'accept' && ackMode !== 'delayed') ? 'error' : 'reject';
}
