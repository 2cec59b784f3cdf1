import type { Sql } from '../sql';
import { amend, finish, finishAll, follow, headOfLane, load, message, scan } from './backlog';
import { claim, command, heartbeat, ownership, readChannel, register, release, setHalt, setSequence } from './channels';
import * as operator from './console';
import { checkNumber, takeNumber } from './counters';
import { accept, answer, refuse } from './inbound';
import * as outbound from './outbound';
import { indexPatients, patientIndexState } from './patient-index';
import { checkClock, prune, pruneErrors } from './retention';
import { noteAttempt } from './rows';

/** Everything that runs in a writing transaction, and so in the order in which it was asked for. */
export const operations = {
  ...{ accept, answer, refuse },
  ...outbound,
  ...{ amend, finish, finishAll, follow, headOfLane, load, message, scan, noteAttempt },
  ...{ checkNumber, claim, command, heartbeat, readChannel, register, release, setHalt, setSequence, takeNumber },
  ...operator,
  ...{ checkClock, ownership, prune, pruneErrors, indexPatients, patientIndexState },
};

export type OperationName = keyof typeof operations;
export type InputOf<Name extends OperationName> = Parameters<(typeof operations)[Name]>[1];
export type ResultOf<Name extends OperationName> =
  ReturnType<(typeof operations)[Name]> extends Sql<infer Result> ? Result : never;
