const SLOTS = 128;

/**
 * A map for things with rising ids that come and go at every message. A long-lived Map will not do: V8 links each
 * table that it outgrows to the next, and so keeps all that passed through alive until a full collection.
 */
export class IdTable<Item extends { readonly id: number }> {
  size = 0;
  private readonly slots = new Array<Item | undefined>(SLOTS).fill(undefined);
  /** Those whose slot was taken. */
  private others?: Map<number, Item>;

  get(id: number): Item | undefined {
    const item = this.slots[id & (SLOTS - 1)];
    return item?.id === id ? item : this.others?.get(id);
  }

  /** Takes the place of any with the same id. */
  add(item: Item): void {
    this.take(item.id);
    const slot = item.id & (SLOTS - 1);
    if (this.slots[slot]) (this.others ??= new Map()).set(item.id, item);
    else this.slots[slot] = item;
    this.size++;
  }

  take(id: number): Item | undefined {
    const item = this.get(id);
    if (!item) return undefined;
    const slot = id & (SLOTS - 1);
    if (this.slots[slot] === item) this.slots[slot] = undefined;
    else if (this.others?.delete(id) && this.others.size === 0) this.others = undefined;
    this.size--;
    return item;
  }

  /** A copy, by rising id. */
  inOrder(): Item[] {
    const slotted = this.slots.filter((item) => item !== undefined);
    return [...slotted, ...(this.others?.values() ?? [])].sort((a, b) => a.id - b.id);
  }
}
