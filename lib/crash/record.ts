import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { watchForDistress } from './watchdog';

export interface Suspect {
  key: string;
  /** For the log. */
  name: string;
  /** Whether no other message was in a flow. */
  alone: boolean;
}

interface Saved {
  /** The process ended itself with an error. */
  crashed?: boolean;
  suspect?: Suspect;
  /** The suspect's key at the crash before. */
  earlierKey?: string;
  /** The keys of messages that must not enter a flow again. */
  culprits: string[];
}

function read(file: string): Saved | undefined {
  if (!existsSync(file)) return undefined;
  try {
    return { culprits: [], ...JSON.parse(readFileSync(file, 'utf8')) };
  } catch {
    // A kill cut the writing short.
    return { culprits: [] };
  }
}

/**
 * A file that exists while the process runs, from which the next start learns how it ended. Only an end that the
 * process brought on itself counts against a message: an uncaught error, or the distress that the watchdog notes.
 * A kill from outside leaves neither. The file needs no sync, as the system outlives these crashes.
 */
export class CrashRecord {
  /** Whether messages have to enter flows one at a time. */
  readonly needsSuspects: boolean;
  readonly lastSuspect?: Suspect;
  /** Present if the last run did not end cleanly. Resolves once the watchdog runs. */
  readonly watching?: Promise<void>;
  private readonly saved: Saved;
  private readonly distressFile: string;
  private hasWarned = false;

  constructor(
    private readonly file: string,
    private readonly warn: (text: string) => void,
  ) {
    this.distressFile = `${file}.distress`;
    const last = read(file);
    const wasInDistress = !!last && existsSync(this.distressFile);
    const isOwnFault = wasInDistress || !!last?.crashed;
    const suspect = (this.lastSuspect = isOwnFault ? last?.suspect : undefined);
    // The first crash for lack of memory goes unwatched, so the second has to settle it, or it would take five starts.
    const culprit =
      suspect && (suspect.key === last?.earlierKey || (wasInDistress && suspect.alone)) ? [suspect.key] : [];
    this.needsSuspects = isOwnFault && culprit.length === 0;
    this.saved = {
      earlierKey: this.needsSuspects ? suspect?.key : undefined,
      culprits: [...(last?.culprits ?? []), ...culprit],
    };
    this.attempt(() => rmSync(this.distressFile, { force: true }));
    this.save();
    if (last) this.watching = watchForDistress(this.distressFile);
  }

  get hasCulprits(): boolean {
    return this.saved.culprits.length > 0;
  }

  /** Whether the message is a culprit. It is so only once, so that an operator can resend it to a mended flow. */
  takeCulprit(key: string): boolean {
    const { saved } = this;
    if (!saved.culprits.includes(key)) return false;
    saved.culprits = saved.culprits.filter((other) => other !== key);
    this.save();
    return true;
  }

  suspect(suspect: Suspect | undefined): void {
    if (!suspect && !this.saved.suspect) return;
    this.saved.suspect = suspect;
    this.save();
  }

  crashed(): void {
    this.saved.crashed = true;
    this.save();
  }

  close(): void {
    for (const file of [this.file, this.distressFile]) this.attempt(() => rmSync(file, { force: true }));
  }

  private save(): void {
    this.attempt(() => writeFileSync(this.file, JSON.stringify(this.saved), { mode: 0o600 }));
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (!this.hasWarned)
        this.warn(`Cannot write ${this.file} (${code}), so a message that crashes Node-RED will not be found`);
      this.hasWarned = true;
    }
  }
}
