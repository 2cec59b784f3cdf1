/** Runs pieces of work one at a time, in the order in which they were given. One that fails stops no other. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const turn = this.last.then(work);
    this.last = turn.catch(() => undefined);
    return turn;
  }

  /** Resolves once all that was given so far is through. */
  async finished(): Promise<void> {
    await this.last;
  }
}
