import type { Committed, NumberedCall } from './driver';
import type { StoreEvent } from './records';

/** What calls came to whose caller was told of a failure, so that one which is asked for again runs only once. */
export class Unreported {
  private results = new Map<number, unknown>();
  private events: StoreEvent[] = [];

  get isEmpty(): boolean {
    return this.results.size === 0;
  }

  /** Those that have yet to run. */
  fresh(calls: NumberedCall[]): NumberedCall[] {
    return this.isEmpty ? calls : calls.filter(({ serial }) => !this.results.has(serial));
  }

  add(calls: NumberedCall[], { results, events }: Omit<Committed, 'wrote'>): void {
    calls.forEach(({ serial }, index) => this.results.set(serial, results[index]));
    this.events = this.events.concat(events);
  }

  /** Joins what was kept with the commit of the calls that were fresh, and forgets it. */
  report(calls: NumberedCall[], ofFresh: Committed): Committed {
    if (this.isEmpty) return ofFresh;
    this.add(this.fresh(calls), ofFresh);
    const committed = {
      results: calls.map(({ serial }) => this.results.get(serial)),
      events: this.events,
      wrote: true,
    };
    this.results = new Map();
    this.events = [];
    return committed;
  }
}
