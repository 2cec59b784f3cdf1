/** Each piece takes memory however short it is, so this many in a row are made one. */
const MOST_LOOSE = 256;

/** Bytes that arrive in pieces. They are joined at the end, since a buffer that grew would set off full collections. */
export class Pieces {
  length = 0;
  private pieces: Buffer[] = [];
  /** Where the run of short pieces at the end starts. */
  private looseFrom = 0;

  add(piece: Buffer): void {
    this.length += piece.length;
    const count = this.pieces.push(piece);
    if (piece.length >= Buffer.poolSize) this.looseFrom = count;
    else if (count - this.looseFrom >= MOST_LOOSE) {
      this.looseFrom = this.pieces.push(Buffer.concat(this.pieces.splice(this.looseFrom)));
    }
  }

  /** A copy of the first bytes, up to `most`. */
  join(most = this.length): Buffer {
    return Buffer.concat(this.pieces, Math.min(most, this.length));
  }

  clear(): void {
    if (this.pieces.length > 0) this.pieces = [];
    this.length = this.looseFrom = 0;
  }
}
