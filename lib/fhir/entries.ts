// The resources of a bundle, and how a server is to recognise each of them when it comes again.
import { hash } from 'node:crypto';
import type { Identifier, Reference, Resource } from '@medplum/fhirtypes';
import { list, ownUri, withoutEmpty } from './elements';
import type { FhirBundleEntry, FhirResource } from './types';

/** What tells a resource from all others of its type. */
export type Identity = (string | undefined)[];

/** `update` replaces the server's copy, and `create` leaves it alone. Both make the resource if it is new. */
export type Write = 'update' | 'create';

export interface Entry<T extends Resource = Resource> {
  /** May be added to until the bundle is made. */
  readonly resource: T;
  /** A UUID, made from the identity. */
  readonly key: string;
  readonly reference: Reference<T>;
  write: Write;
  /** The resource's own identifier that a server is to search for. Without one, it searches for the key. */
  match?: Identifier;
}

const KEY_SYSTEM = ownUri('key');

/** A UUID of version 8, which is the version for hashes other than MD5 and SHA-1. */
export function keyOf(identity: Identity): string {
  const hex = hash('sha256', JSON.stringify(identity));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-a${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

export function keyIdentifier(key: string): Identifier {
  return { system: KEY_SYSTEM, value: key };
}

/** Servers differ in how they read a search's escapes, so a value that needs one is found by its key. */
function isSearchable(identifier: Identifier | undefined): identifier is Required<Identifier> {
  return Boolean(identifier?.system && identifier.value && !/[,|$\\]/.test(identifier.system + identifier.value));
}

function encode(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString());
}

/** The search that finds the entry's resource, which is given its key if that is what the search names. */
function conditionOf({ key, match }: Entry, resource: Resource): string {
  if (isSearchable(match)) return `identifier=${encode(match.system)}%7C${encode(match.value)}`;
  if (resource.resourceType === 'Provenance') {
    resource.meta = { ...resource.meta, tag: [{ system: KEY_SYSTEM, code: key }] };
    return `_tag=${KEY_SYSTEM}%7C${key}`;
  }
  const identified = resource as { identifier?: Identifier[] };
  identified.identifier = list(identified.identifier, keyIdentifier(key));
  return `identifier=${KEY_SYSTEM}%7C${key}`;
}

export class Entries {
  private readonly byKey = new Map<string, Entry>();
  private readonly repeats = new Map<string, number>();

  get size(): number {
    return this.byKey.size;
  }

  /** Adds a resource. Those that a message gives one identity are told apart by their order. */
  add<T extends Resource>(resource: T, identity: Identity, write: Write): Entry<T> {
    const key = keyOf([resource.resourceType, ...identity]);
    if (!this.byKey.has(key)) return this.insert(resource, key, write);
    const repeat = (this.repeats.get(key) ?? 1) + 1;
    this.repeats.set(key, repeat);
    return this.insert(resource, keyOf([key, String(repeat)]), write);
  }

  /** Adds a resource that a message may name several times. A later mention fills in what the earlier ones lack. */
  addOnce<T extends Resource>(resource: T, identity: Identity, write: Write, match?: Identifier): Entry<T> {
    const key = keyOf([resource.resourceType, ...identity]);
    const known = this.byKey.get(key) as Entry<T> | undefined;
    if (!known) return Object.assign(this.insert(resource, key, write), { match });
    Object.assign(known.resource, withoutEmpty(resource), withoutEmpty(known.resource));
    if (write === 'update') known.write = write;
    return known;
  }

  all(): Entry[] {
    return [...this.byKey.values()];
  }

  private insert<T extends Resource>(resource: T, key: string, write: Write): Entry<T> {
    const entry = { resource, key, reference: { reference: `urn:uuid:${key}` }, write, match: undefined };
    this.byKey.set(key, entry);
    return entry;
  }
}

export function transactionEntry(entry: Entry): FhirBundleEntry {
  const resource = withoutEmpty(entry.resource) as Resource;
  const condition = conditionOf(entry, resource);
  const type = resource.resourceType;
  return {
    fullUrl: `urn:uuid:${entry.key}`,
    resource: resource as FhirResource,
    request:
      entry.write === 'update'
        ? { method: 'PUT', url: `${type}?${condition}` }
        : { method: 'POST', url: type, ifNoneExist: condition },
  };
}

export function messageEntry({ key, resource }: Entry): FhirBundleEntry {
  const content = withoutEmpty(resource) as FhirResource;
  return { fullUrl: `urn:uuid:${key}`, resource: Object.assign({ resourceType: '', id: key }, content) };
}
