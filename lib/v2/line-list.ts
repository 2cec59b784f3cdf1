import type { Line } from './lines';

/** A block that grows to twice this is split. */
const BLOCK_LENGTH = 128;

interface Block {
  readonly id: number;
  /** Its index among the blocks. */
  at: number;
  lines: Line[];
  byName: Record<string, Line[] | undefined>;
}

/** Neighbouring lines, both ends included. */
export interface Range {
  first: Line;
  last: Line;
}

/**
 * A message's lines, kept in short blocks so that one edit does not move all the lines after it.
 * Lines name their block by number: Node-RED's cloning would overflow the stack on a chain of references.
 */
export class LineList {
  private readonly blocks: Block[] = [];
  private readonly blocksById: Block[] = [];
  /** The block of the last `seek` and the matches before it, so that a walk by number does not start over each time. */
  private lastSeek: { name: string; from: Line | undefined; at: number; before: number } | undefined = undefined;

  constructor(lines: Line[]) {
    for (let at = 0; at < lines.length; at += BLOCK_LENGTH) {
      this.blocks.push(this.newBlock(lines.length > BLOCK_LENGTH ? lines.slice(at, at + BLOCK_LENGTH) : lines));
    }
  }

  get first(): Line {
    return this.blocks[0]?.lines[0] as Line;
  }

  get last(): Line {
    return this.blocks.at(-1)?.lines.at(-1) as Line;
  }

  has(line: Line, range?: Range): boolean {
    if (!this.blocksById[line.block]?.lines.includes(line)) return false;
    return !range || (this.compare(range.first, line) <= 0 && this.compare(line, range.last) <= 0);
  }

  /** The line after this one, or with a step of -1 the one before. */
  next(line: Line, step: 1 | -1 = 1): Line | undefined {
    const block = this.blockOf(line);
    const neighbour = block.lines[block.lines.indexOf(line) + step];
    return neighbour ?? this.blocks[block.at + step]?.lines.at(step > 0 ? 0 : -1);
  }

  /** A new array of the lines of one name, or of all. */
  select(name?: string, range?: Range): Line[] {
    const blocks = this.blocks.slice(this.firstBlock(range), this.lastBlock(range) + 1);
    return ([] as Line[]).concat(...blocks.map((block) => this.part(block, name, range)));
  }

  count(name: string, range?: Range): number {
    const { part, before } = this.seek(name, Infinity, range);
    return before + part.length;
  }

  /** The nth line of a name, counted from 1. An occurrence of 0 is the first too. */
  find(name: string, occurrence: number, range?: Range): Line | undefined {
    const index = occurrence && occurrence - 1;
    const { part, before } = this.seek(name, index, range);
    return part[index - before];
  }

  insert(line: Line, after: Line): void {
    const block = this.blockOf(after);
    line.block = block.id;
    block.lines.splice(block.lines.indexOf(after) + 1, 0, line);
    this.forgetCounts(block, line.name);
    if (block.lines.length < 2 * BLOCK_LENGTH) return;
    this.spliceBlocks(block.at + 1, 0, this.newBlock(block.lines.splice(BLOCK_LENGTH)));
    block.byName = {};
  }

  remove(line: Line): void {
    const block = this.blockOf(line);
    block.lines.splice(block.lines.indexOf(line), 1);
    this.forgetCounts(block, line.name);
    if (block.lines.length === 0) this.spliceBlocks(block.at, 1);
  }

  private newBlock(lines: Line[]): Block {
    const block = { id: this.blocksById.length, at: this.blocks.length, lines, byName: {} };
    for (const line of lines) line.block = block.id;
    this.blocksById.push(block);
    return block;
  }

  private spliceBlocks(start: number, removed: number, ...added: Block[]): void {
    this.blocks.splice(start, removed, ...added);
    this.blocks.forEach((block, at) => (block.at = at));
  }

  private blockOf(line: Line): Block {
    return this.blocksById[line.block] as Block;
  }

  private compare(a: Line, b: Line): number {
    const block = this.blockOf(a);
    if (a.block === b.block) return block.lines.indexOf(a) - block.lines.indexOf(b);
    return block.at - this.blockOf(b).at;
  }

  private firstBlock(range: Range | undefined): number {
    return range ? this.blockOf(range.first).at : 0;
  }

  private lastBlock(range: Range | undefined): number {
    return range ? this.blockOf(range.last).at : this.blocks.length - 1;
  }

  /** The lines of a name in the block that has the one at this index, or in the last block, and how many come before. */
  private seek(name: string, index: number, range: Range | undefined): { part: Line[]; before: number } {
    const { lastSeek } = this;
    const end = this.lastBlock(range);
    const resumes =
      lastSeek?.name === name && lastSeek.from === range?.first && lastSeek.before <= index && lastSeek.at <= end;
    let { at, before } = resumes ? lastSeek : { at: this.firstBlock(range), before: 0 };
    let part = this.part(this.blocks[at] as Block, name, range);
    while (at < end && index >= before + part.length) {
      before += part.length;
      part = this.part(this.blocks[++at] as Block, name, range);
    }
    if (before > 0) this.lastSeek = { name, from: range?.first, at, before };
    return { part, before };
  }

  private forgetCounts(block: Block, name: string): void {
    block.byName[name] = undefined;
    // Only the blocks before the one where the last seek ended went into its count.
    if (this.lastSeek && this.lastSeek.at !== block.at) this.lastSeek = undefined;
  }

  private part(block: Block, name: string | undefined, range: Range | undefined): Line[] {
    const { id, lines } = block;
    const isNamed = (line: Line) => line.name === name;
    if (range?.first.block !== id && range?.last.block !== id) {
      return name ? (block.byName[name] ??= lines.filter(isNamed)) : lines;
    }
    const start = range.first.block === id ? lines.indexOf(range.first) : 0;
    const within = lines.slice(start, range.last.block === id ? lines.indexOf(range.last, start) + 1 : undefined);
    return name ? within.filter(isNamed) : within;
  }
}
