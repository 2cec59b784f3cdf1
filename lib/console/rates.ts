import type { Link } from '../link/link';

export const SAMPLE_MS = 10_000;
const SAMPLES = 60;

/** How many messages each link has passed lately. */
export class Rates {
  /** Running totals, oldest first. */
  private readonly totals = new WeakMap<Link, number[]>();

  sample(link: Link): void {
    this.totals.set(link, this.untilNow(link).slice(1));
  }

  /** The last entry is the period that is still running. */
  of(link: Link): number[] {
    const totals = this.untilNow(link);
    return totals.slice(1).map((total, place) => total - (totals[place] ?? 0));
  }

  private untilNow(link: Link): number[] {
    const { accepted, failed } = link.context.counts;
    return [...(this.totals.get(link) ?? Array<number>(SAMPLES).fill(0)), accepted + failed];
  }
}
