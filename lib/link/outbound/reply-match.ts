// Which replies count for the message in hand.
import type { Envelope, Outcome, Transmission, Verdict } from '../../protocol/dialect';
import { withBytes } from '../byte-text';
import type { LinkSettings } from '../settings';

const IDS_KEPT = 100;
/** Less of a control ID than this may be a fixed text that happens to fit. */
const SHORTEST_PART = 4;

/** What earlier messages on a connection may still be answered, so that such an answer is not credited to a later one. */
export class ReplyHistory {
  /** Whether the peer has shown that it can name a message. */
  peerNames = false;
  /** The stages at which a reply to an earlier message may still come. */
  readonly openStages = new Set<Verdict['stage']>();
  readonly sent: string[] = [];
  /** Those that a one-phase link got a commit ACK for. */
  readonly committed: string[] = [];

  note(list: 'sent' | 'committed', controlId: string): void {
    if (this[list].push(controlId) > IDS_KEPT) this[list].shift();
  }
}

/** A reply that names the message. A NAK that names nothing is about what was just sent. */
export function answers(controlIds: string[]): (reply: Envelope) => boolean {
  return (reply) => {
    const verdict = reply.verdict();
    if (!verdict) return false;
    const nameless = verdict.target === '' || verdict.target === reply.header.controlId;
    return controlIds.includes(verdict.target) || (nameless && verdict.outcome !== 'success');
  };
}

/** Cut at a delimiter, cut to a length, or passed through a number. */
function isShortened(target: string, controlId: string): boolean {
  if (controlId.startsWith(target) && /[\^&~|\\]/.test(controlId.charAt(target.length))) return true;
  if (/^\d+$/.test(controlId) && controlId.replace(/^0+/, '') === target) return true;
  return target.length >= SHORTEST_PART && (controlId.startsWith(target) || controlId.endsWith(target));
}

/** Judges the replies to one attempt. */
export class ReplyMatch {
  /** Set once a reply was taken, by default, that did not name the message. */
  inferred = false;
  private readonly controlIds: string[];
  private readonly namesIt: (reply: Envelope) => boolean;

  constructor(
    private readonly settings: LinkSettings,
    private readonly transmission: Transmission,
    private readonly history: ReplyHistory,
  ) {
    const controlIds = transmission.messages.map(({ header }) => header.controlId);
    this.controlIds = transmission.controlIds ? controlIds.concat(transmission.controlIds) : controlIds;
    this.namesIt = answers(this.controlIds);
  }

  /** With `onlyNamed`, for a frame that may well be something other than our reply, nothing is inferred. */
  fits(reply: Envelope, onlyNamed: boolean): boolean {
    const verdict = reply.verdict();
    if (!verdict) return false;
    if (this.namesIt(reply)) {
      this.history.peerNames ||= verdict.target !== '' && this.controlIds.includes(verdict.target);
      return true;
    }
    if (onlyNamed) return false;
    if (this.settings.replyMatch !== 'controlId') return !this.history.openStages.has(verdict.stage);
    const fits = this.canOnlyMeanIt(verdict);
    this.inferred ||= fits;
    return fits;
  }

  private canOnlyMeanIt({ target, stage }: Verdict): boolean {
    const { history, transmission } = this;
    const controlId = transmission.joinReplies ? '' : (this.controlIds[0] ?? '');
    // A peer that finds no control ID, as in a batch, leaves MSA-2 empty or makes one up.
    if (target === '') return !history.openStages.has(stage) && (controlId === '' || !history.peerNames);
    if (controlId === '') return !history.peerNames || !history.sent.includes(target);
    const fitsEarlier = (id: string) => id === target || (history.openStages.has(stage) && isShortened(target, id));
    return isShortened(target, controlId) && !history.sent.some(fitsEarlier);
  }
}

/** `ACK` is not found in `NACK`. */
function holds(reply: string, setting: string): boolean {
  const text = withBytes(setting).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`${/^\w/.test(text) ? '\\b' : ''}${text}${/\w$/.test(text) ? '\\b' : ''}`).test(reply);
}

/** What bytes that need not be HL7 say, under `replyMatch: any`. Nothing if they fit neither of two texts. */
export function outcomeOfText({ ackText, nakText }: LinkSettings, bytes: Buffer): Outcome | undefined {
  const reply = bytes.toString('utf8', 0, 65_536);
  if (nakText && holds(reply, nakText)) return 'error';
  if (ackText) return holds(reply, ackText) ? 'success' : nakText ? undefined : 'error';
  // eslint-disable-next-line no-control-regex
  return /^\s*(\x15|NAC?K\b)/i.test(reply) ? 'error' : 'success';
}
