import type { Identifier, Organization, Reference } from '@medplum/fhirtypes';
import { list, ownUri } from '../elements';
import type { Value } from '../field';
import { isUri } from '../settings';
import { OID, concept } from './cwe';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** An HD's universal ID as a URI, if it is of a kind that has one. */
export function universalUri(id: string | undefined): string | undefined {
  if (!id) return undefined;
  if (OID.test(id)) return `urn:oid:${id}`;
  if (UUID.test(id)) return `urn:uuid:${id.toLowerCase()}`;
  return /^(?:urn|https?):/.test(id) && isUri(id) ? id : undefined;
}

/**
 * The system and assigner of an identifier, from the HD that starts at part `first` of `hd`.
 * `field` is where the site's systems list an identifier that names no authority.
 */
export function authority(hd: Value, first: number, field: () => string, type?: string): Identifier {
  const [namespace, universalId] = [hd.at(first).text, hd.at(first + 1).text];
  hd.at(first + 2).markUsed();
  const name = namespace ?? universalId;
  const { identifierSystems } = hd.conversion.site;
  const names = identifierSystems.size === 0 ? [] : name ? list(namespace, universalId) : [field()];
  const listed = [...names.map((one) => `${one}^${type}`), ...names].find((key) => identifierSystems.has(key));
  if (listed) return { system: identifierSystems.get(listed), assigner: { display: namespace } };
  if (!name) return {};
  // Senders put an OID or a URI into the namespace too. A namespace such as `1` or `1.2` is a mere name.
  const uri = universalUri(universalId) ?? (/:|\..*\./.test(name) ? universalUri(name) : undefined);
  // One authority may give the same number to one patient's record and another's account.
  const system = uri ?? ownUri('authority', ...list(name, type === 'MR' ? undefined : type));
  return { system, assigner: { display: namespace } };
}

export function hdIdentifiers(hd: Value): Identifier[] {
  const [namespace, universalId] = [hd.at(1).text, hd.at(2).text];
  const uri = universalUri(universalId);
  return list<Identifier>(
    namespace ? { value: namespace } : undefined,
    universalId
      ? { type: concept(hd.at(3), { table: 301 }), system: uri && 'urn:ietf:rfc:3986', value: uri ?? universalId }
      : undefined,
  );
}

export function hdOrganization(hd: Value): Reference<Organization> | undefined {
  const identifier = hdIdentifiers(hd);
  if (identifier.length === 0) return undefined;
  return hd.conversion.addShared({ resourceType: 'Organization', identifier, name: hd.at(1).text });
}
