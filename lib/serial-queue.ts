/** Runs pieces of work one at a time, in the order in which they were given. One that fails stops no other. */
export class SerialQueue {
  private last: Promise<unknown> = Promise.resolve();

  run<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(work);
    this.last = result.catch(() => undefined);
    return result;
  }

  /** Resolves once all that was given so far has settled. */
  async drained(): Promise<void> {
    await this.last;
  }
}
