import { once } from 'node:events';
import { hostname } from 'node:os';
import { LEASE_MS, type Heartbeat } from './operations/channels';
import { mayTake, movesOf, type Move, type Ownership } from './ownership';
import type { Channel } from './records';
import type { Writer } from './writer';

const RENEW_MS = 1000;
/** An owner stops trusting its lease this long before another instance may take it. */
const MARGIN_MS = 1500;
/** After the database was away every lease has run out. Owners get this long to renew theirs. */
const GRACE_MS = 1500;
/** A channel whose messages take longer than this to finish is not handed over, and is left alone for a while. */
const DRAIN_MS = 5000;
const STAY_MS = 60_000;

/** How a claimant gives up its channel in good order. */
export interface Handover {
  /** Starts nothing new, and resolves once nothing is under way. The signal aborts when the handover is over or off. */
  drain?(signal: AbortSignal): Promise<void>;
  /** Ends the drained work. Returns the last id that it may have put into a flow, if it feeds one. */
  leave(): number | Promise<void>;
}

export interface Claimant {
  gained(channel: Channel): void;
  /** Another instance took the channel, because this one seemed dead. It goes on trying to get it back. */
  lost(): void;
  /** Without this, the channel and the rest of its link stay with their owner for as long as that lives. */
  handover?: Handover;
}

interface Claim {
  channel: string;
  claimant: Claimant;
  state: 'wanted' | 'asked' | 'held' | 'leaving';
  /** It is not handed over before this time. */
  staysUntil: number;
}

/** Decides which instance works a channel. With a store of its own, an instance simply gets what it asks for. */
export class Leases {
  readonly name = `${hostname()}:${process.pid}`;
  /** What other instances should know of this one. Sent with each heartbeat, as JSON. */
  report?: () => unknown;
  /** Whether channels are handed to and from this instance, to even out the work. */
  spreads = true;
  private readonly claims = new Map<string, Claim>();
  private readonly timer?: NodeJS.Timeout;
  private renewing = false;
  private handingOver = false;
  private lastPlan = '';
  private trustedUntil = 0;
  private graceUntil = 0;

  constructor(
    private readonly writer: Writer,
    private readonly instance: string,
    /** Whether other instances may be using the store. */
    private readonly shared: boolean,
  ) {
    if (!shared) return;
    // An instance that knows of no other sends no events, so the first commit makes this one known.
    writer.defer('heartbeat', this.heartbeat());
    this.timer = setInterval(() => void this.renew(), RENEW_MS).unref();
  }

  /** False when this instance may have been taken for dead. Nothing may leave on a held channel meanwhile. */
  get trusted(): boolean {
    return !this.shared || performance.now() < this.trustedUntil;
  }

  has(channel: string): boolean {
    return this.claims.has(channel);
  }

  holds(channel: string): boolean {
    return this.claims.get(channel)?.state === 'held';
  }

  claim(channel: string, claimant: Claimant): void {
    const claim: Claim = { channel, claimant, state: 'wanted', staysUntil: 0 };
    this.claims.set(channel, claim);
    if (this.shared) {
      // An owner with no heartbeat would count as dead, and the one below is dropped if the store is away.
      this.writer.defer('heartbeat', this.heartbeat());
      void this.renew();
    }
    this.take(claim);
  }

  /** `deliveredThrough` is the last id that the owner may have put into a flow. */
  release(channel: string, deliveredThrough: number | undefined): void {
    this.claims.delete(channel);
    this.writer.defer('release', { channel, deliveredThrough });
  }

  /** Another instance has handed a channel to this one, which need not wait for its next heartbeat. */
  takeOver(channel: string): void {
    const claim = this.claims.get(channel);
    if (claim?.state === 'wanted') this.take(claim);
  }

  close(): void {
    clearInterval(this.timer);
    this.claims.clear();
    if (this.shared) this.writer.defer('heartbeat', { name: this.name, last: true });
  }

  private heartbeat(report?: string): Heartbeat {
    return { name: this.name, report, claims: [...this.claims.keys()], spreads: this.spreads };
  }

  private isCurrent(claim: Claim): boolean {
    return this.claims.get(claim.channel) === claim;
  }

  private take(claim: Claim): void {
    claim.state = 'asked';
    this.writer.submit('claim', { channel: claim.channel }, 'retry').then(
      (taken) => {
        claim.state = taken ? 'held' : 'wanted';
        if (taken && this.isCurrent(claim)) claim.claimant.gained(taken);
      },
      // Only a closed store refuses.
      () => undefined,
    );
  }

  private async renew(): Promise<void> {
    if (this.renewing) return;
    this.renewing = true;
    try {
      const askedAt = performance.now();
      // Results come in order, so only what was asked for before this heartbeat can be judged by it.
      const held = [...this.claims.values()].filter(({ state }) => state === 'held' || state === 'asked');
      const [owned, ownership] = await Promise.all([
        this.writer.submit('heartbeat', this.heartbeat(JSON.stringify(this.report?.())), 'once'),
        this.writer.submit('ownership', undefined, 'once'),
      ]);
      for (const claim of held) {
        if (claim.state !== 'held' || !this.isCurrent(claim) || owned.includes(claim.channel)) continue;
        claim.state = 'wanted';
        claim.claimant.lost();
      }
      if (!this.trusted) this.graceUntil = performance.now() + GRACE_MS;
      this.trustedUntil = askedAt + LEASE_MS - MARGIN_MS;
      if (performance.now() < this.graceUntil) return;
      for (const claim of this.claims.values()) {
        if (claim.state === 'wanted' && mayTake(ownership, this.instance, claim.channel)) this.take(claim);
      }
      if (!this.handingOver) void this.spread(ownership);
    } catch {
      // The store reports its own failure, and trust runs out by itself.
    } finally {
      this.renewing = false;
    }
  }

  private async spread(ownership: Ownership): Promise<void> {
    const moves = movesOf(this.instance, ownership, (channel) => {
      const claim = this.claims.get(channel);
      return claim?.state === 'held' && !!claim.claimant.handover && claim.staysUntil < performance.now();
    });
    // While instances start or deploy, the plan changes from one heartbeat to the next.
    const plan = JSON.stringify(moves);
    const isSteady = plan === this.lastPlan;
    this.lastPlan = plan;
    if (!isSteady) return;
    this.handingOver = true;
    await Promise.allSettled(moves.map((move) => this.handOver(move)));
    this.handingOver = false;
  }

  private async handOver({ channels, to }: Move): Promise<void> {
    const claims = channels.flatMap((channel) => this.claims.get(channel) ?? []);
    const over = new AbortController();
    const timer = setTimeout(() => over.abort(), DRAIN_MS).unref();
    const drainAll = async (): Promise<void> => {
      // In turn, since a flow may need its link's outbound channel in order to finish.
      for (const { claimant } of claims) if (!over.signal.aborted) await claimant.handover?.drain?.(over.signal);
    };
    await Promise.race([drainAll(), once(over.signal, 'abort')]).catch(() => over.abort());
    clearTimeout(timer);
    if (over.signal.aborted || !claims.every((claim) => claim.state === 'held' && this.isCurrent(claim))) {
      for (const claim of claims) claim.staysUntil = performance.now() + STAY_MS;
      return over.abort();
    }
    for (const claim of claims) claim.state = 'leaving';
    const left = await Promise.all(claims.map(({ claimant }) => claimant.handover?.leave()));
    over.abort();
    claims.forEach((claim, index) => {
      claim.state = 'wanted';
      const input = { channel: claim.channel, deliveredThrough: left[index] ?? undefined, successor: to };
      if (this.isCurrent(claim)) this.writer.submit('release', input, 'retry').catch(() => undefined);
    });
  }
}
