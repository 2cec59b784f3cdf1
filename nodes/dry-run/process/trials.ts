// Puts messages through the flow one at a time, and reports what became of each.
import type { Node } from 'node-red';
import type { Output, Trial } from '../../../lib/console/dry-run/shapes';
import { faultOf, Hl7Error } from '../../../lib/errors';
import type { Failure } from '../../../lib/store/records';
import { isUncompiledFunction, labelOf, wireCount } from '../../common/tracking/node-traits';
import type { Ticket } from '../../common/tracking/ticket';
import type { Job, Sample } from '../job';
import type { Entry } from './entry';
import { report } from './report';

type Ending = Omit<Trial, 'outputs'>;

/** A sample makes several trips if it is a batch, or goes on behind a destination or queue. */
interface OpenTrial {
  sample: Sample;
  trips: Set<Ticket>;
  endings: Ending[];
  outputs: Output[];
  wake?(): void;
}

const CHECK_MS = 2;
/** A join's own timeout is given this long after the last message. */
const LAST_WAIT_MS = 2000;
const MOST_STUCK = 3;
const MOST_OUTPUTS = 10_000;
const GATHERING = new Set(['join', 'batch', 'sort']);
/** The first of these that one of its trips came to is a sample's outcome. */
const OUTCOMES: Trial['outcome'][] = ['failed', 'held', 'unconfirmed', 'delivered', 'filtered'];

const failed = (error: Failure): Ending => ({ outcome: 'failed', endedAt: error.node, error });
const copiesOf = ({ trips }: OpenTrial) => [...trips].flatMap(({ copies }) => [...copies]);

/** One that loads modules may yet start. */
const hasNotStarted = (node: Node) => isUncompiledFunction(node) && !(node as { libs?: unknown[] }).libs?.length;

/** Whether it can get no further without a deploy, or without more messages. */
function isWaiting({ copies, blocked, mergedInto }: Ticket): boolean {
  if (copies.size === 0) return !!(blocked || mergedInto);
  return [...copies].every(({ node, arrived }) => arrived && (GATHERING.has(node.type) || hasNotStarted(node)));
}

export class Trials {
  readonly entries: Entry[] = [];
  private readonly open = new Set<OpenTrial>();
  private readonly byTicket = new WeakMap<Ticket, OpenTrial>();
  private stuck = 0;

  constructor(readonly job: Job) {}

  async try(sample: Sample): Promise<void> {
    const trial: OpenTrial = { sample, trips: new Set(), endings: [], outputs: [] };
    this.open.add(trial);
    const entry = this.entryFor(sample);
    try {
      for (const message of entry.read(sample)) {
        this.send(trial, entry, message);
        if (await this.settles(trial, this.job.messageLimitMs, () => [...trial.trips].every(isWaiting))) continue;
        this.giveUp(trial);
        break;
      }
    } catch (error) {
      trial.endings.push(failed(faultOf(error)));
    }
    // One that waits in a join stays open, as a later message may complete its group.
    for (const other of this.open) if ([...other.trips].every(({ blocked }) => blocked)) this.close(other);
    if (this.stuck < MOST_STUCK) return;
    throw new Hl7Error('DRY_RUN_STUCK', `The dry run gave up, as ${MOST_STUCK} messages did not leave the flow`);
  }

  async finish(): Promise<void> {
    const until = performance.now() + Math.min(LAST_WAIT_MS, this.job.messageLimitMs);
    for (const trial of this.open) await this.settles(trial, until - performance.now(), () => false);
    for (const trial of this.open) this.close(trial);
  }

  /** Returns false if the message belongs to no sample, or to one that has been reported. */
  record(ticket: Ticket | undefined, output: Output): boolean {
    const trial = ticket && this.byTicket.get(ticket);
    if (trial && trial.outputs.length < MOST_OUTPUTS) trial.outputs.push(output);
    return !!trial;
  }

  /** Has the node that reads a channel, if there is one, go on with what was queued there. */
  forward(ticket: Ticket, channel: string, queued: Partial<Sample>): void {
    const [trial, entry] = [this.byTicket.get(ticket), this.entries.find((one) => one.channel === channel)];
    if (trial && entry && wireCount(entry.node) > 0) this.send(trial, entry, { ...trial.sample, ...queued });
  }

  private entryFor({ channel }: Sample): Entry {
    const { from } = this.job;
    // A node in a subflow has its instance's id in front of its own.
    const isFrom = ({ node: { id } }: Entry) => id === from || id.endsWith(`-${from}`);
    const entry = this.entries.find((one) => (from ? isFrom(one) : one.channel === channel));
    if (entry) return entry;
    throw new Hl7Error('NO_START_NODE', 'The node at which the messages start is disabled, or did not start');
  }

  private send(trial: OpenTrial, entry: Entry, message: Sample): void {
    const ticket = entry.send(message, {
      ended(result) {
        trial.trips.delete(ticket);
        trial.endings.push('failure' in result ? failed(result.failure) : result);
        trial.wake?.();
      },
      responded: (output) => this.record(ticket, output),
    });
    trial.trips.add(ticket);
    this.byTicket.set(ticket, trial);
  }

  /** Resolves to whether the trial ended, or came to rest, in time. */
  private async settles(trial: OpenTrial, limitMs: number, isAtRest: () => boolean): Promise<boolean> {
    const deadline = performance.now() + limitMs;
    while (trial.trips.size > 0) {
      if (performance.now() > deadline) return false;
      await new Promise<void>((resolve) => setTimeout((trial.wake = resolve), CHECK_MS));
      if (isAtRest()) break;
    }
    return true;
  }

  private giveUp(trial: OpenTrial): void {
    const last = copiesOf(trial).at(-1)?.node;
    const node = last && labelOf(last);
    const text = `The message was still in the flow after ${this.job.messageLimitMs / 1000} s. Look for a loop, or a function that does not call node.done()`;
    trial.endings.push(failed({ code: 'DRY_RUN_STUCK', text, node }));
    this.stuck++;
    this.close(trial);
  }

  private close(trial: OpenTrial): void {
    const { sample, trips, endings, outputs } = trial;
    if (!this.open.delete(trial)) return;
    for (const ticket of trips) {
      const [copy] = ticket.withAll('mergedInto').flatMap(({ copies }) => [...copies]);
      const endedAt = copy && labelOf(copy.node);
      const state = copy && hasNotStarted(copy.node) ? 'did not start' : 'waits for more messages';
      const text = ticket.blocked?.cause ?? `The node "${endedAt}" ${state}`;
      endings.push({ outcome: 'held', endedAt, error: { code: 'MESSAGE_HELD', text } });
      // Its copies go no further, which ends a loop.
      ticket.delivery.onWithdrawn?.();
      this.byTicket.delete(ticket);
    }
    const [ending] = OUTCOMES.flatMap((outcome) => endings.filter((one) => one.outcome === outcome));
    report({ type: 'trial', id: sample.id, trial: { ...(ending as Ending), outputs } });
  }
}
