import type { Traffic } from '../channel/monitor';

export const SAMPLE_MS = 10_000;
const SAMPLES = 60;

/** How many messages each link or endpoint has passed lately. */
export class Rates {
  /** Running totals, oldest first. */
  private readonly totals = new WeakMap<Traffic, number[]>();

  sample(traffic: Traffic): void {
    this.totals.set(traffic, this.untilNow(traffic).slice(1));
  }

  /** The last entry is the period that is still running. */
  of(traffic: Traffic): number[] {
    const totals = this.untilNow(traffic);
    return totals.slice(1).map((total, place) => total - (totals[place] ?? 0));
  }

  private untilNow(traffic: Traffic): number[] {
    const { accepted, failed } = traffic.counts;
    return [...(this.totals.get(traffic) ?? Array<number>(SAMPLES).fill(0)), accepted + failed];
  }
}
