import type { Envelope } from '../../protocol/dialect';
import type { NewMessage } from '../../store/records';
import type { LinkContext } from '../context';
import type { Plan } from '../plan';

export const DUPLICATE = { code: 'DUPLICATE', text: 'The same message was accepted before' };

const SENDERS_KEPT = 1000;

/** Says where the same bytes mean the same message. A monitor can send the same reading twice, and mean both. */
export class Duplicates {
  /** Of senders whose messages have a date but no time of day. */
  private readonly senders = new Map<string, { controlId: string; digest: string; reusesIds: boolean }>();
  private warned = false;

  constructor(private readonly link: LinkContext) {}

  canTell({ header }: Envelope, plan: Plan, message: NewMessage): boolean {
    // With no acknowledgement to miss, a sender has no cause to repeat itself.
    if (plan.first === 'NE' && plan.second === 'NE' && !this.link.framing.commit) return false;
    if (!/[1-9]/.test(header.time)) return false;
    return /^\d{0,8}([+-]\d{4})?$/.test(header.time) ? !this.reusesIds(message) : true;
  }

  count(): void {
    this.link.count('duplicates');
    if (this.warned) return;
    this.warned = true;
    const advice = 'If the sender means the same bytes as a new message, set duplicateWindow to 0';
    this.link.warn({ code: DUPLICATE.code, text: `${DUPLICATE.text}, and is not delivered again. ${advice}` });
  }

  /** Whether the sender has given one control ID to two different messages in a row. */
  private reusesIds({ sender, controlId, digest }: NewMessage): boolean {
    const last = this.senders.get(sender);
    const reusesIds = !!last && (last.reusesIds || (last.controlId === controlId && last.digest !== digest));
    if (last || this.senders.size < SENDERS_KEPT) this.senders.set(sender, { controlId, digest, reusesIds });
    return reusesIds;
  }
}
