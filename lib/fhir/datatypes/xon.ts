import type { Identifier, Location, Organization, Reference } from '@medplum/fhirtypes';
import { list } from '../elements';
import type { Value } from '../field';
import { identifierIn } from './cx';

function identifiers(xon: Value): Identifier[] {
  return list(identifierIn(xon, { value: xon.at(10).isEmpty ? 3 : 10, checkDigit: 4, authority: 6, type: 7 }));
}

/** FHIR lets no organization have a home. */
function notAtHome<T extends { use?: string }>(items: T[] | undefined): T[] | undefined {
  return items?.map((item) => (item.use === 'home' ? { ...item, use: undefined } : item));
}

/** `more` is what other fields say of it. An organization needs a name or an identifier, so ask for them only then. */
export function organization(
  xon: Value,
  more?: () => Partial<Organization>,
  otherIds: Identifier[] = [],
): Reference<Organization> | undefined {
  const [name, identifier] = [xon.at(1).text, list(identifiers(xon), otherIds)];
  if (!name && identifier.length === 0) return undefined;
  const details = more?.();
  return xon.conversion.addShared<Organization>({
    resourceType: 'Organization',
    identifier,
    name,
    ...details,
    telecom: notAtHome(details?.telecom),
    address: notAtHome(details?.address),
  });
}

export function organizationAsLocation(xon: Value, more: Partial<Location>): Reference<Location> | undefined {
  if (xon.isEmpty && !more.address && !more.telecom?.length) return undefined;
  return xon.conversion.addShared<Location>({
    resourceType: 'Location',
    identifier: identifiers(xon),
    name: xon.at(1).text,
    ...more,
  });
}

export function organizationName(xon: Value): string | undefined {
  return xon.at(1).text ?? xon.at(10).text;
}
