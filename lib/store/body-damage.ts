import type { Sql } from './sql';

/**
 * Finds out which bodies lie in pages that cannot be read. Such a page fails the whole transaction, so the driver
 * notes here what was being read, and runs the transaction again.
 */
export class BodyDamage {
  /** Once several bodies have failed together, they are read one at a time. */
  isSuspected = false;
  private readonly unreadable = new Set<number>();
  private touching: number[] = [];

  isUnreadable(messageId: number): boolean {
    return this.unreadable.has(messageId);
  }

  *touchingBodies<Result>(messageIds: number[], steps: Sql<Result>): Sql<Result> {
    this.touching = messageIds;
    const result = yield* steps;
    this.touching = [];
    return result;
  }

  /** For each failed transaction. Returns whether another try will get further. */
  noteFailure(isDamage: boolean): boolean {
    const [id, ...others] = this.touching;
    this.touching = [];
    if (!isDamage || id === undefined) return false;
    this.isSuspected = true;
    if (others.length === 0) this.unreadable.add(id);
    return true;
  }
}
