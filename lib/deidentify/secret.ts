import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Hl7Error } from '../errors';

/** The secret for when the user gives none. It is made at first use, and kept so that pseudonyms stay the same. */
export function ownSecret(userDir = '.'): string {
  const file = join(userDir, 'hl7', 'deidentify.secret');
  let cause = 'it is empty';
  try {
    if (!existsSync(file)) {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      writeFileSync(file, randomBytes(32).toString('hex'), { flag: 'wx', mode: 0o600, flush: true });
    }
    const secret = readFileSync(file, 'utf8').trim();
    if (secret) return secret;
  } catch (error) {
    cause = (error as { code: string }).code;
  }
  throw new Hl7Error('BAD_SETTING', `No secret is given, and ${file} cannot be used (${cause})`);
}
