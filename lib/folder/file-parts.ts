// Reads a file of any size in parts that each hold whole messages.
import type { FileHandle } from 'node:fs/promises';
import { Hl7Error } from '../errors';
import { looksLikeXml } from '../store/body-text';
import { wideCharsetOf } from '../v2/detect-charset';

const CHUNK_BYTES = 256 * 1024;
const HEAD_BYTES = 64 * 1024;
/** "MSH", the field separator and two encoding characters, which no field's text can hold. */
const OPENING_CHARACTERS = 6;

/** The bytes with which the file's first message begins, and so, as a rule, every other. None for XML. */
export function openingOf(head: Buffer): Buffer | undefined {
  const text = head.toString('latin1', 0, HEAD_BYTES);
  if (looksLikeXml(text)) return undefined;
  const charset = wideCharsetOf(head);
  const width = !charset ? 1 : charset.includes('32') ? 4 : 2;
  const found = text.search(new RegExp(`M\0{${width - 1}}S\0{${width - 1}}H`));
  const start = found - (found % width);
  return found < 0 ? undefined : Buffer.from(head.subarray(start, start + width * OPENING_CHARACTERS));
}

/** Cuts before each message but the first. */
export function cutAt(bytes: Buffer, opening: Buffer): Buffer[] {
  const pieces: Buffer[] = [];
  let start = 0;
  for (let next = bytes.indexOf(opening); (next = bytes.indexOf(opening, next + 1)) > 0; start = next) {
    pieces.push(bytes.subarray(start, next));
  }
  return [...pieces, bytes.subarray(start)];
}

/** `isWhole` says that the part is all of the file. Throws at a message of more than `maxBytes`. */
export async function* partsOf(
  file: FileHandle,
  size: number,
  maxBytes: number,
): AsyncGenerator<{ bytes: Buffer; isWhole: boolean }> {
  let held: Buffer[] = [];
  let [position, heldBytes] = [0, 0];
  let opening: Buffer | undefined;
  while (position < size) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - position)), {
      position,
    });
    if (bytesRead === 0) break;
    const chunk = buffer.subarray(0, bytesRead);
    if (position === 0) opening = openingOf(chunk);
    // What comes before the first message, such as a batch's header, stays with it.
    const earliest = opening && position === 0 ? chunk.indexOf(opening) + 1 : 0;
    position += bytesRead;
    const cut = opening && position < size ? chunk.lastIndexOf(opening) : -1;
    if (cut >= earliest) {
      yield { bytes: Buffer.concat([...held, chunk.subarray(0, cut)]), isWhole: false };
      [held, heldBytes] = [[], 0];
    }
    const rest = cut >= earliest ? chunk.subarray(cut) : chunk;
    held.push(rest);
    heldBytes += rest.length;
    if (heldBytes > maxBytes + CHUNK_BYTES)
      throw new Hl7Error('MESSAGE_TOO_LARGE', `The file has a message of more than ${maxBytes} bytes`);
  }
  yield { bytes: Buffer.concat(held), isWhole: heldBytes === position };
}
