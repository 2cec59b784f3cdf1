// Writes a ZIP file entry by entry, so that an export never has to fit in memory.
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { Hl7Error } from '../errors';

/** Without the ZIP64 extension. */
export const MOST_ENTRIES = 0xffff;
const MOST_BYTES = 0xffff_0000;
const [VERSION, DEFLATED] = [20, 8];

/** Little-endian numbers, each with its length in bytes. */
function pack(...numbers: [value: number, bytes: 2 | 4][]): Buffer {
  const buffer = Buffer.alloc(numbers.reduce((sum, [, bytes]) => sum + bytes, 0));
  numbers.reduce((at, [value, bytes]) => buffer.writeUIntLE(value, at, bytes), 0);
  return buffer;
}

export class ZipWriter {
  private readonly directory: Buffer[] = [];
  private written = 0;
  private readonly stamp: Buffer;

  constructor(now = new Date()) {
    const time = (now.getHours() << 11) | (now.getMinutes() << 5) | (now.getSeconds() >> 1);
    this.stamp = pack([time, 2], [((now.getFullYear() - 1980) << 9) | ((now.getMonth() + 1) << 5) | now.getDate(), 2]);
  }

  /** The bytes of one more file, whose name is ASCII. */
  async add(fileName: string, content: Buffer): Promise<Buffer> {
    // gzip holds the same deflated data and CRC-32 as ZIP, between a header of 10 bytes and a trailer of 8.
    const zipped = await promisify(gzip)(content);
    const [data, crc, name] = [zipped.subarray(10, -8), zipped.subarray(-8, -4), Buffer.from(fileName)];
    const sizes = pack([data.length, 4], [content.length, 4], [name.length, 2], [0, 2]);
    const facts = [pack([VERSION, 2], [0, 2], [DEFLATED, 2]), this.stamp, crc, sizes];
    const position = pack([0, 2], [0, 2], [0, 2], [0, 4], [this.written, 4]);
    this.directory.push(Buffer.concat([pack([0x02014b50, 4], [VERSION, 2]), ...facts, position, name]));
    const entry = Buffer.concat([pack([0x04034b50, 4]), ...facts, name, data]);
    if ((this.written += entry.length) > MOST_BYTES)
      throw new Hl7Error('TOO_MANY_MESSAGES', 'The export is over 4 GiB');
    return entry;
  }

  /** The last bytes, without which no program opens the file. */
  end(): Buffer {
    const [directory, count] = [Buffer.concat(this.directory), this.directory.length];
    const end = pack([0x06054b50, 4], [0, 4], [count, 2], [count, 2], [directory.length, 4], [this.written, 4], [0, 2]);
    return Buffer.concat([directory, end]);
  }
}
