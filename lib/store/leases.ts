import { hostname } from 'node:os';
import { LEASE_MS } from './operations/channels';
import type { Channel } from './records';
import type { Store } from './store';

const RENEW_MS = 1000;
/** An owner stops trusting its lease this long before another instance may take it. */
const MARGIN_MS = 1500;

export interface Claimant {
  gained(channel: Channel): void;
  /** Another instance took the channel, because this one seemed dead. It goes on trying to get it back. */
  lost(): void;
}

interface Claim {
  claimant: Claimant;
  held: boolean;
}

/** Decides which instance works a channel. With a store of its own, an instance simply gets what it asks for. */
export class Leases {
  readonly name = `${hostname()}:${process.pid}`;
  /** What other instances should know of this one. Sent with each heartbeat, as JSON. */
  report?: () => unknown;
  private readonly claims = new Map<string, Claim>();
  private timer?: NodeJS.Timeout;
  private renewing = false;
  private trustedUntil = 0;

  constructor(private readonly store: Store) {}

  /** False when this instance may have been taken for dead. Nothing may leave on a held channel meanwhile. */
  get trusted(): boolean {
    return !this.store.driver.shared || performance.now() < this.trustedUntil;
  }

  has(channel: string): boolean {
    return this.claims.has(channel);
  }

  claim(channel: string, claimant: Claimant): void {
    const claim = { claimant, held: false };
    this.claims.set(channel, claim);
    if (this.store.driver.shared) {
      this.timer ??= setInterval(() => void this.renew(), RENEW_MS);
      // An owner with no heartbeat would count as dead.
      this.store.later('heartbeat', { name: this.name });
    }
    this.take(channel, claim).then(
      () => this.renew(),
      () => undefined,
    );
  }

  /** `deliveredThrough` is the last id that the owner may have put into a flow. */
  release(channel: string, deliveredThrough: number | undefined): void {
    this.claims.delete(channel);
    this.store.later('release', { channel, deliveredThrough });
  }

  close(): void {
    clearInterval(this.timer);
    this.claims.clear();
  }

  private async take(channel: string, claim: Claim): Promise<void> {
    const taken = await this.store.insist('claim', { channel });
    if (!taken || claim.held || this.claims.get(channel) !== claim) return;
    claim.held = true;
    claim.claimant.gained(taken);
  }

  private async renew(): Promise<void> {
    if (this.renewing || !this.store.driver.shared) return;
    this.renewing = true;
    try {
      const askedAt = performance.now();
      const heldBefore = [...this.claims].filter(([, claim]) => claim.held);
      const report = JSON.stringify(this.report?.());
      const owned = new Set(await this.store.run('heartbeat', { name: this.name, report }));
      for (const [channel, claim] of heldBefore) {
        if (owned.has(channel) || this.claims.get(channel) !== claim) continue;
        claim.held = false;
        claim.claimant.lost();
      }
      this.trustedUntil = askedAt + LEASE_MS - MARGIN_MS;
      const wanted = [...this.claims].filter(([, claim]) => !claim.held);
      await Promise.all(wanted.map(([channel, claim]) => this.take(channel, claim)));
    } catch {
      // The store reports its own failure, and trust runs out by itself.
    } finally {
      this.renewing = false;
    }
  }
}
