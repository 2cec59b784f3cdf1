import type { Fault } from '../../errors';
import { triggerFor, type FailureKind, type RecourseSettings, type Trigger } from '../recourse-table';
import type { Ignored, NoReply } from './exchange';

export interface Counted {
  count: number;
  /** Absent if this failure fires none. */
  trigger?: Trigger;
}

export function unmatchedFault({ what }: Ignored): Fault {
  return { code: 'UNMATCHED_REPLY', text: `No reply counted. The peer answered with ${what}` };
}

/** The failed attempts at one message. */
export class Failures {
  total = 0;
  private readonly counts: Partial<Record<FailureKind, number>> = {};

  constructor(private readonly settings: RecourseSettings) {}

  add(kind: Exclude<FailureKind, 'unmatched'>): Counted {
    this.total++;
    return this.count(kind);
  }

  /** Counts an attempt that got no valid reply, and says what came instead, if anything did. */
  addNoReply({ kind, error, ignored }: Exclude<NoReply, { kind: 'interrupted' }>): Counted & { error: Fault } {
    const counted = this.add(kind);
    if (!ignored) {
      this.counts.unmatched = 0;
      return { ...counted, error };
    }
    const unmatched = this.count('unmatched');
    return { ...(unmatched.trigger ? unmatched : counted), error: unmatchedFault(ignored) };
  }

  private count(kind: FailureKind): Counted {
    const count = (this.counts[kind] = (this.counts[kind] ?? 0) + 1);
    return { count, trigger: triggerFor(this.settings, kind, count) };
  }
}
