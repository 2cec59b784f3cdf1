import type { Identifier, Reference, Resource } from '@medplum/fhirtypes';
import type { Finding } from '../errors';
import type { V2Message } from '../v2';
import type { Delimiters } from '../v2/delimiters';
import { withoutEmpty } from './elements';
import { Entries, keyOf } from './entries';
import type { Site } from './site';
import { timeZoneNamed } from './time-zone';

export type FindingCode =
  | 'NOT_MAPPED'
  | 'EXPLICIT_NULL'
  | 'UNKNOWN_CODE'
  | 'UNREADABLE_VALUE'
  | 'MISSING_VALUE'
  | 'NO_IDENTIFIER'
  | 'ASSUMED_ZONE'
  | 'NOT_COVERED';

/** The state of one message's conversion. */
export class Conversion {
  readonly entries = new Entries();
  readonly findings: Finding[] = [];
  readonly delimiters: Delimiters;
  readonly type: string;
  readonly event: string;
  /** MSH-3 and MSH-4, within which a number that names no authority is taken to be unique. Empty if both are. */
  readonly sender: string;
  /** MSH-7, once it has been read. */
  sentAt: string | undefined;
  private readonly headerOffset: string | undefined;
  private hasAssumedZone = false;
  private digest: string | undefined;

  constructor(
    readonly message: V2Message,
    readonly site: Site,
  ) {
    this.delimiters = message.content.delimiters;
    const read = (path: string) => message.get(path).replaceAll('""', '').trim();
    const name = (field: string) => read(`${field}.1`) || read(`${field}.2`);
    this.type = read('MSH-9.1');
    this.event = read('MSH-9.2') || read('EVN-1.1');
    this.sender = `${name('MSH-3')}|${name('MSH-4')}`.replace(/^\|$/, '');
    const offset = /([+-](?:0\d|1[0-3]|14(?=00)))([0-5]\d)$/.exec(read('MSH-7.1'));
    this.headerOffset = offset ? `${offset[1]}:${offset[2]}` : undefined;
  }

  /** The identity of last resort, which only the same message has. */
  get messageKey(): string {
    return (this.digest ??= keyOf(this.message.segments().map(String)));
  }

  /** An update replaces the whole patient or visit, of which a result or an order says little. */
  get isRegistration(): boolean {
    return this.type === 'ADT' || this.site.updatePatients === 'always';
  }

  report(severity: 'warning' | 'info', code: FindingCode, location: string, text: string): void {
    this.findings.push({ severity, code, location, text: `${location} ${text}` });
  }

  /** The offset of a time that has none of its own. */
  offsetOf(clockMs: number): string {
    if (this.headerOffset) return this.headerOffset;
    if (!this.site.timeZone && !this.hasAssumedZone) {
      this.hasAssumedZone = true;
      this.report(
        'warning',
        'ASSUMED_ZONE',
        'MSH-7',
        "has no offset and no time zone is set, so this machine's is used",
      );
    }
    return timeZoneNamed(this.site.timeZone)(clockMs);
  }

  /**
   * Adds what belongs to no patient, such as a doctor or an organization. A message says little of those, so it never
   * replaces the server's copy. Without a system, a number matches only with the same sender and name. Without a number,
   * only the very same content does.
   */
  addShared<T extends Resource & { identifier?: Identifier[] }>(resource: T): Reference<T> {
    const match = resource.identifier?.find(({ system, value }) => system && value);
    const [number, { name }] = [resource.identifier?.[0]?.value, resource as { name?: unknown }];
    const identity = match
      ? [match.system, match.value]
      : [this.sender, number, JSON.stringify(withoutEmpty(number ? name : resource))];
    return this.entries.addOnce(resource, identity, 'create', match).reference;
  }
}
