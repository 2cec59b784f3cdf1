import type { Fault, Finding } from '../errors';

/**
 * A channel is one ordered stream in the store, named `kind:owner`.
 * `in` and `out` belong to a link, `replies` holds an inbound link's second acknowledgements,
 * `dest` is the queue of a destination or file out node, `file` that of a file in node,
 * `queue` is a named queue, `follow` feeds a node that follows the journal or the error queue,
 * `counter` is a sequence number kept for a flow, and `dial` says which instance dials for an inbound link.
 */
export type ChannelKind = 'in' | 'out' | 'replies' | 'dest' | 'file' | 'queue' | 'follow' | 'counter' | 'dial';

export function channelId(kind: ChannelKind, owner: string): string {
  return `${kind}:${owner}`;
}

export function splitChannelId(channel: string): { kind: ChannelKind; owner: string } {
  const colon = channel.indexOf(':');
  return { kind: channel.slice(0, colon) as ChannelKind, owner: channel.slice(colon + 1) };
}

/** docs/reference/store.md says what each state means. The first three are unfinished. */
export const MESSAGE_STATES = [
  'held',
  'queued',
  'awaiting',
  'done',
  'error',
  'returned',
  'resent',
  'discarded',
] as const;
export type MessageState = (typeof MESSAGE_STATES)[number];
export type ClosedState = Exclude<MessageState, 'held' | 'queued' | 'awaiting'>;

/** What is known of a `done` message. */
export const DELIVERY_OUTCOMES = ['delivered', 'filtered', 'unconfirmed'] as const;
export type DeliveryOutcome = (typeof DELIVERY_OUTCOMES)[number];

export interface Ending {
  outcome: DeliveryOutcome;
  /** The name of the node at which a flow left the message. */
  endedAt?: string;
}

export type BodyFormat = 'v2' | 'v3' | 'text' | 'buffer' | 'json';

/** What is still owed on a message, besides its delivery. */
export type Expectation =
  /** Inbound: the flow's answer. */
  | 'answer'
  /** Outbound: someone is waiting for the reply, and the message lapses without them. */
  | 'request'
  /** Outbound: an application ACK, which may come through another link. */
  | 'ack'
  /** Outbound: an application ACK, but only if the message failed. */
  | 'nak'
  /** Outbound: nothing, as this is itself an acknowledgement. */
  | 'nothing';

/** `detail` is a flow's or a peer's own wording. It may hold patient data, so it stays out of logs. */
export interface Failure extends Fault {
  detail?: string;
  node?: string;
  /** A validator's, which may hold patient data too. */
  findings?: Finding[];
}

export const SKIPPED: Failure = { code: 'SKIPPED', text: 'The message was skipped on request' };

/** A message's bytes, and what searches need of them. */
export interface Content {
  body: Buffer;
  format: BodyFormat;
  /** The character set that the body was read in, where the body alone may not tell. */
  charset: string;
  digest: string;
  topic: string;
  controlId: string;
  patientId: string;
  sender: string;
}

export interface NewMessage extends Content {
  channel: string;
  /** Messages of one lane keep their order. */
  lane: string;
  remote?: string;
  sequence?: number;
  expects?: Expectation;
  reply?: Buffer;
  /** The message that this one was made from or is a copy of. */
  sourceId?: number;
  /** The node that queued it, and that outputs its result. */
  node?: string;
  /** The flow message's other properties, as JSON. */
  properties?: string;
  /** Of those and of how the body is to be read, if a flow queued it. */
  checksum?: string;
}

/** Takes over `content`. Plain assignments cost a fraction of a spread or `Object.assign`, and every message comes here. */
export function inChannel(content: Content, channel: string, lane = ''): NewMessage {
  const message = content as NewMessage;
  message.channel = channel;
  message.lane = lane;
  return message;
}

export interface StoredMessage extends NewMessage, Partial<Ending> {
  id: number;
  state: MessageState;
  createdAt: number;
  /** The first copy of a message that failed, and that its sender or an operator sent again. */
  originId?: number;
  /** How many of the copies before this one the flow itself turned down. */
  refusals?: number;
  /** The application ACK of a two-phase exchange. */
  finalReply?: Buffer;
  failure?: Failure;
  /** What the one who stored it has read of the body, if that was this instance a moment ago. */
  reading?: unknown;
  /** For a follower's copy: the message in the journal or the error queue. `name` is that of its link or queue. */
  original?: { id: number; channel: string; name: string; createdAt: number; reply?: Buffer; failure?: Failure };
}

/** Why a link is stopped until someone resumes it. */
export type Halt = 'suspended' | 'exited' | 'frozen';

export interface Channel {
  id: string;
  name: string;
  halt?: Halt;
  haltReason?: string;
  /** Inbound: the number expected. Outbound: the number to send. 0 if there is none yet, -1 to resynchronise. */
  sequence: number;
  /** Outbound: the message that `sequence` went out with, until the peer says what became of it. */
  sequenceSentWith?: number;
  /** Unfinished messages up to this id may have been in a flow before. */
  deliveredThrough: number;
  /** The instance that delivers or sends from this channel. */
  owner?: string;
}

export type LinkCommand = 'reset' | 'resend' | 'skip';

/** What a transaction tells every instance once it has committed. Events hold no message content. */
export type StoreEvent =
  /** Without a lane, others may have been added before it. Other instances never send the lane, which may name a patient. */
  | { type: 'added'; channel: string; id: number; lane?: string }
  /** Waiting messages were taken out or moved in, so what was read ahead is out of date. */
  | { type: 'changed'; channel: string }
  /** The flow answered an inbound message, or never will. */
  | { type: 'answered'; channel: string; id: number; replyQueued?: boolean }
  /** An outbound message that someone other than its sender may be waiting on got its result. */
  | { type: 'resolved'; channel: string; id: number }
  /** The channel's halt or sequence number was set from outside. */
  | { type: 'configured'; channel: string }
  /** A message was found to be altered or unreadable. */
  | { type: 'damaged'; channel: string; id: number }
  /** Its owner has let go of the channel, for another instance to take. */
  | { type: 'handedOver'; channel: string; successor: string }
  | { type: 'command'; channel: string; command: LinkCommand; id?: number };
