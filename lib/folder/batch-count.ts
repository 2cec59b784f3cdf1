/** Holds a batch that is read in parts against the count in its BTS segment. */
export class BatchCount {
  private count = 0;

  /** Takes the next part, and says so if a count in it is wrong. */
  add(part: Buffer): string | undefined {
    let miscount;
    for (const [, name, stated] of part.toString('latin1').matchAll(/(?:^|[\r\n\v])(MSH|BHS|BTS)\W(\d*)/g)) {
      if (name === 'BTS' && stated && Number(stated) !== this.count)
        miscount = `BTS-1 counts ${stated} messages, but a file has ${this.count}`;
      this.count = name === 'MSH' ? this.count + 1 : 0;
    }
    return miscount;
  }
}
