// What queries and operators' actions return. The admin routes pass these on as they are.
import type { Fault } from '../errors';
import type { Ending, MessageState } from './records';

/** A message as lists show it. */
export interface Summary extends Partial<Ending> {
  id: number;
  channel: string;
  /** The name of its link or queue. */
  name: string;
  state: MessageState;
  createdAt: number;
  type: string;
  controlId: string;
  size: number;
  failedAttempts: number;
  error?: Fault & { node?: string };
  patientId?: string;
  /** The start of the flow's or the peer's own wording of the error, which may name a patient. */
  errorDetail?: string;
}

export interface AuditEntry {
  id: number;
  at: number;
  user: string;
  action: string;
  channel?: string;
  name?: string;
  messageId?: number;
  detail?: Record<string, unknown>;
}

/** What happened to a message, without anything that it says. */
export interface History extends Summary {
  closedAt?: number;
  format: string;
  sender: string;
  remote?: string;
  sequence?: number;
  attempts: { number: number; at: number; error: Fault }[];
  sources: Summary[];
  results: Summary[];
}

export interface BulkResult {
  /** `newId` is the copy that a resend made. */
  changed: { id: number; newId?: number }[];
  skipped: ({ id: number } & Fault)[];
}
