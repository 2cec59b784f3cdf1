import type { DeliveryOutcome, Failure, StoredMessage } from '../../store/records';
import type { LinkContext } from '../context';
import type { Numbering } from './numbering';
import type { OutboundConnection } from './outbound-connection';

/** What became of a queued message. */
export interface Result {
  message: StoredMessage;
  reply?: Buffer;
  failure?: Failure;
  /** `delivered` if absent. */
  outcome?: DeliveryOutcome;
}

export interface SenderContext {
  link: LinkContext;
  channel: string;
  outbound: OutboundConnection;
  numbering: Numbering;
  report(result: Result): void;
}
