import { hostname } from 'node:os';
import { LEASE_MS } from './operations/channels';
import type { Channel } from './records';
import type { Writer } from './writer';

const RENEW_MS = 1000;
/** An owner stops trusting its lease this long before another instance may take it. */
const MARGIN_MS = 1500;
/** After the database was away every lease has run out. Owners get this long to renew theirs. */
const GRACE_MS = 1500;

export interface Claimant {
  gained(channel: Channel): void;
  /** Another instance took the channel, because this one seemed dead. It goes on trying to get it back. */
  lost(): void;
}

interface Claim {
  claimant: Claimant;
  state: 'wanted' | 'asked' | 'held';
}

/** Decides which instance works a channel. With a store of its own, an instance simply gets what it asks for. */
export class Leases {
  readonly name = `${hostname()}:${process.pid}`;
  /** What other instances should know of this one. Sent with each heartbeat, as JSON. */
  report?: () => unknown;
  private readonly claims = new Map<string, Claim>();
  private readonly timer?: NodeJS.Timeout;
  private renewing = false;
  private trustedUntil = 0;
  private graceUntil = 0;

  constructor(
    private readonly writer: Writer,
    /** Whether other instances may be using the store. */
    private readonly shared: boolean,
  ) {
    if (shared) this.timer = setInterval(() => void this.renew(), RENEW_MS).unref();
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
    const claim: Claim = { claimant, state: 'wanted' };
    this.claims.set(channel, claim);
    if (this.shared) {
      // An owner with no heartbeat would count as dead, and the one below is dropped if the store is away.
      this.writer.defer('heartbeat', { name: this.name });
      void this.renew();
    }
    this.take(channel, claim);
  }

  /** `deliveredThrough` is the last id that the owner may have put into a flow. */
  release(channel: string, deliveredThrough: number | undefined): void {
    this.claims.delete(channel);
    this.writer.defer('release', { channel, deliveredThrough });
  }

  close(): void {
    clearInterval(this.timer);
    this.claims.clear();
    if (this.shared) this.writer.defer('heartbeat', { name: this.name, last: true });
  }

  private take(channel: string, claim: Claim): void {
    claim.state = 'asked';
    this.writer.submit('claim', { channel }, 'retry').then(
      (taken) => {
        claim.state = taken ? 'held' : 'wanted';
        if (taken && this.claims.get(channel) === claim) claim.claimant.gained(taken);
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
      const report = JSON.stringify(this.report?.());
      const owned = new Set(await this.writer.submit('heartbeat', { name: this.name, report }, 'once'));
      // Results come in order, so a claim that is held by now was granted before this heartbeat.
      for (const [channel, claim] of this.claims) {
        if (claim.state !== 'held' || owned.has(channel)) continue;
        claim.state = 'wanted';
        claim.claimant.lost();
      }
      if (!this.trusted) this.graceUntil = performance.now() + GRACE_MS;
      this.trustedUntil = askedAt + LEASE_MS - MARGIN_MS;
      if (performance.now() < this.graceUntil) return;
      for (const [channel, claim] of this.claims) if (claim.state === 'wanted') this.take(channel, claim);
    } catch {
      // The store reports its own failure, and trust runs out by itself.
    } finally {
      this.renewing = false;
    }
  }
}
