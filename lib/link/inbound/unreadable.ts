import type { Fault } from '../../errors';
import { isCommit } from '../../framing/mllp';
import type { Connection } from '../connection';
import type { LinkContext } from '../context';
import type { Incoming } from '../frame-reader';
import { planForUnreadable } from '../plan';
import { RefusedInput } from '../refused-input';
import type { FrameResult, NotAccepted } from './frame-result';

type Broken = Extract<Incoming, { kind: 'bad' | 'broken' }>;

/** Keeps and answers what is no whole frame, or no HL7. */
export class Unreadable {
  private readonly refused: RefusedInput;

  constructor(
    private readonly link: LinkContext,
    private readonly notAccepted: (refused: NotAccepted) => void,
  ) {
    this.refused = new RefusedInput(link);
  }

  async takeFrame(bytes: Buffer, connection: Connection, error: Fault): Promise<FrameResult> {
    const { link } = this;
    // VistA acknowledges each HLLP block with an empty one. A NAK for that, or for a commit, would earn another.
    if (bytes.length === 0 && link.framing.refusal) return { ignored: true };
    if (isCommit(bytes)) {
      link.warn({
        code: 'BAD_REPLY',
        text: `Ignored an MLLP release 2 commit from ${connection.remote}: set framing to mllp2`,
      });
      return { ignored: true };
    }
    const taken = this.cannedNak(bytes, error);
    const id = await this.refused.keep(bytes, connection, error, taken.reply);
    this.notAccepted({ id, bytes, remote: connection.remote, error });
    return connection.commit(id !== undefined) && id === undefined ? {} : taken;
  }

  async takeBroken(incoming: Broken, connection: Connection): Promise<FrameResult> {
    const { start, fault } = incoming;
    const isNoise = fault.code === 'NOISE';
    if (isNoise) this.link.warn(fault);
    const { reply, nak } = isNoise ? ({} as FrameResult) : this.cannedNak(start, fault);
    const answers = incoming.kind === 'bad' || incoming.complete;
    const { commit, refusal } = this.link.framing;
    const id = await this.refused.keepBroken(
      start,
      connection,
      fault,
      answers && !commit && !refusal ? reply : undefined,
    );
    if (!isNoise || id !== undefined) this.notAccepted({ id, bytes: start, remote: connection.remote, error: fault });
    if (!answers) return { ignored: true };
    // Framings that have a refusal of their own use it in place of an HL7 NAK.
    const reason = incoming.kind === 'bad' ? incoming.reason : 'G';
    return connection.refuseBlock(reason) || connection.commit(false) ? { nak } : { reply, nak };
  }

  private cannedNak(start: Buffer, error: Fault): FrameResult {
    const { settings, dialect } = this.link;
    const { stage, first } = planForUnreadable(settings.ackMode);
    const outcome = settings.protocol === 'v3' ? 'error' : 'reject';
    this.link.count('failed');
    this.link.warn(error);
    const reply = first === 'NE' ? undefined : dialect.cannedNak(start, { stage, outcome, error });
    return { reply, nak: { error, canned: true } };
  }
}
