// What a dry run reports. The editor and hl7-try read these too.
import type { Fault } from '../../errors';
import type { DeliveryOutcome, Failure } from '../../store/records';
import type { V2Difference } from '../../v2';

/** What a node would have handed to the world. */
export interface Output {
  node: string;
  name: string;
  /** The queue that it would have gone into, if the node has one. */
  channel?: string;
  text: string;
}

/** What the flow would do with one message. */
export interface Trial {
  /** `held`: it would wait in the flow, as before a disabled node or in a join. */
  outcome: DeliveryOutcome | 'failed' | 'held';
  endedAt?: string;
  error?: Failure;
  outputs: Output[];
}

export interface Comparison {
  name: string;
  /** `new` was not sent then, and `missing` would not be sent now. Of an `unknown` one the store keeps no copies. */
  change: 'same' | 'changed' | 'new' | 'missing' | 'unknown';
  /** From what was sent. For a `new` or `unknown` output, from the message that was received. */
  differences?: V2Difference[];
  text: string;
}

export interface MessageResult extends Omit<Trial, 'outputs'> {
  id: number;
  type: string;
  controlId: string;
  /** Absent if the real flow has not finished with it. */
  outcomeBefore?: Trial['outcome'];
  outputs: Comparison[];
}

/** One line of the route's answer. */
export type DryRunEvent =
  | { event: 'start'; total: number }
  | { event: 'note'; text: string }
  | { event: 'result'; result: MessageResult }
  | { event: 'end'; error?: Fault };
