import { hash } from 'node:crypto';
import type { Failure, NewMessage } from './records';
import { storableText } from './sql';

/** 132 bits of SHA-256. */
const DIGEST_CHARACTERS = 22;

export function digestOf(bytes: Buffer | string): string {
  return hash('sha256', bytes, 'base64url').slice(0, DIGEST_CHARACTERS);
}

type Checked = Partial<Pick<NewMessage, 'body' | 'digest' | 'checksum' | 'format' | 'charset' | 'properties'>>;

/** Most messages of a feed have the same properties as the one before. */
let last = { text: '', checksum: '' };

/** Covers what, besides the body, makes up the message that a flow gets back from a queue. */
export function checksumOf({ format, charset, properties }: Checked): string {
  const text = `${format} ${charset} ${properties ?? ''}`;
  if (text !== last.text) last = { text, checksum: digestOf(storableText(text)) };
  return last.checksum;
}

export function isIntact(message: Checked): boolean {
  const { body, digest, checksum } = message;
  // Damage can leave anything in a column, whatever its declared type.
  return Buffer.isBuffer(body) && digestOf(body) === digest && (!checksum || checksumOf(message) === checksum);
}

export const ALTERED: Failure = {
  code: 'MESSAGE_DAMAGED',
  text: 'The stored message is no longer what was received. Ask its sender for it again',
};
export const UNREADABLE: Failure = {
  code: 'MESSAGE_DAMAGED',
  text: 'The stored message cannot be read. Ask its sender for it again',
};
