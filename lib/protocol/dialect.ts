// All that a link knows of HL7 v2 and v3.
import type { Fault, Finding } from '../errors';

/** What both kinds of message object offer. */
export interface Readable {
  /** Unescaped text at a path, '' if absent. Throws only if the path itself is malformed. */
  get(path: string): string;
  toString(): string;
  /** The character set that the bytes were read in, where they alone may not tell. */
  readonly charset?: string;
}

export type Outcome = 'success' | 'error' | 'reject';

/** The second letter of an acknowledgement code, in v2 and v3 alike. */
export const OUTCOME_LETTERS: Record<Outcome, string> = { success: 'A', error: 'E', reject: 'R' };
export const OUTCOMES: Record<string, Outcome> = { A: 'success', E: 'error', R: 'reject' };

/**
 * Which reply of an exchange this is.
 *
 * | stage         | v2                                          | v3     |
 * |---------------|---------------------------------------------|--------|
 * | `only`        | AA, AE, AR                                  | 000004 |
 * | `accept`      | CA, CE, CR; delayed: AA, AE, AR with MSA-5 D | 000006; 000008 when it answers an application ACK |
 * | `application` | AA, AE, AR; delayed: with MSA-5 F            | 000007; queued: 100002 |
 */
export type Stage = 'only' | 'accept' | 'application';

export interface Header {
  version: string;
  /** MSH-9.1, or the v3 interaction. */
  type: string;
  /** MSH-9.2, or the v3 trigger event. */
  event: string;
  /** `ADT^A01`, or the v3 interaction. */
  topic: string;
  /** MSH-10, or the v3 id's root and extension. */
  controlId: string;
  /** MSH-3 and MSH-4, or the v3 sender device. */
  sender: string;
  /** MSH-7 or `creationTime` as written; '' if absent. */
  time: string;
  /** MSH-13 or `sequenceNumber` as written; '' if absent. */
  sequence: string;
  /** MSH-15 or `acceptAckCode` as written; '' if absent. */
  acceptAck: string;
  /** MSH-16 as written; '' if absent, and in v3. */
  applicationAck: string;
  /** `ack` is a bare acknowledgement (ACK, MCF, a v3 accept ACK), which is never data for a flow. */
  kind: 'data' | 'ack' | 'poll' | 'poll-next' | 'poll-done' | 'poll-empty';
  warnings: string[];
}

/** What a reply says of the message that it answers. */
export interface Verdict {
  /** The `controlId` of the message answered; '' if the reply names none. */
  target: string;
  /** AA, CE and so on. */
  code: string;
  outcome: Outcome;
  /** `accept` for C codes and for MSA-5 `D`. */
  stage: 'accept' | 'application';
  /** MSA-4 or `expectedSequenceNumber`. */
  sequence?: number;
  /** The peer's own reason. It may hold patient data. */
  reason: string;
  /** v3 `messageWaitingNumber`. */
  waiting?: number;
}

export interface ReplyRequest {
  stage: Stage;
  outcome: Outcome;
  error?: Fault;
  findings?: Finding[];
  /** For MSA-4 or `expectedSequenceNumber`. */
  sequence?: number;
  /** For v3 `messageWaitingNumber`. */
  waiting?: number;
}

/** One message, read no further than its header until more is asked of it. */
export interface Envelope {
  readonly bytes: Buffer;
  readonly header: Header;
  /** The object that a flow gets as its payload. */
  readonly message: Readable;
  /** The first patient identifier, for searches; '' if there is none. */
  patientId(): string;
  /** Present if the message holds an acknowledgement with a known code, as query responses do too. */
  verdict(): Verdict | undefined;
  /** The first way in which the message fails the link's header checks, if those are on. */
  check(direction: 'in' | 'out' | 'reply'): { outcome: 'error' | 'reject'; error: Fault } | undefined;
  /** A reply in this message's version, delimiters and character set. Never throws. */
  reply(request: ReplyRequest): Buffer;
  /** Fits a reply that the flow made or relays to this message: its target, stage marks and sequence number. */
  adopt(reply: unknown, request: Pick<ReplyRequest, 'stage' | 'sequence'>): Buffer;
  /** The same bytes, but for the sequence number. */
  stamp(sequence: number): Buffer;
}

/** The content of one frame: one message, or a batch. */
export interface Transmission {
  readonly messages: Envelope[];
  /** A batch's own control IDs, by which one ACK can answer the whole of it. */
  readonly controlIds?: string[];
  /** Present for a batch: makes the one answer from a reply to each message. */
  readonly joinReplies?: (replies: Buffer[]) => Buffer;
}

/** The v3 polling interactions. */
export interface Polling {
  /** 100001. `like` is a message of ours, which supplies the parties. */
  request(like: Envelope | undefined): Envelope;
  /** 100004 if `more` is wanted, else 100003. */
  confirm(response: Envelope, more: boolean): Envelope;
  /** 100005. */
  empty(poll: Envelope): Buffer;
  /** A held application response as it leaves, with the number still behind it. */
  deliver(held: Buffer, waiting: number): Buffer;
}

export interface Dialect {
  /** Throws an Hl7Error that names the cause if the bytes cannot be read. */
  read(bytes: Buffer): Transmission;
  /** The wire bytes of a flow's payload: a message object, text or a Buffer. Throws an Hl7Error. */
  write(payload: unknown): Buffer;
  /** The NAK for what `read` refused, or for the start of a frame. It names the control ID if one can be made out. */
  cannedNak(bytes: Buffer, request: ReplyRequest): Buffer;
  /** The acknowledgement in bytes that `read` refused for their header, if there is one. */
  salvageReply?(bytes: Buffer): Envelope | undefined;
  /** The message that starts (0) or resynchronises (-1) numbering, with the parties of `like`. */
  control(sequence: 0 | -1, like: Envelope | undefined): Envelope;
  readonly polling?: Polling;
}
