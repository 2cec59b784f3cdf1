// XCN, and the older ways to name a person: CNN and NDL.
import type { Address, HumanName, Identifier, Practitioner, PractitionerRole, Reference } from '@medplum/fhirtypes';
import { list, withoutEmpty } from '../elements';
import type { Value } from '../field';
import { concept } from './cwe';
import { identifierIn } from './cx';
import { period } from './dtm';
import { authority } from './hd';
import { locationIn } from './pl';
import { nameIn } from './xpn';

/** A layout's name for a part that the data type lacks. */
const NOWHERE = 99;

/** A practitioner's degree is a qualification, and anyone else's a suffix. */
export function person(xcn: Value, degree = 7): { identifier: Identifier[]; name: HumanName[] } {
  return {
    identifier: list(identifierIn(xcn, { value: 1, checkDigit: 11, authority: 9, type: 13 })),
    name: list(nameIn(xcn, { family: 2, degree, use: 10, range: 17, order: 18 })),
  };
}

export function practitioner(xcn: Value, address?: Address[]): Reference<Practitioner> | undefined {
  if (xcn.isEmpty) return undefined;
  const { identifier, name } = person(xcn, NOWHERE);
  if (identifier.length + name.length === 0) return undefined;
  const degree = concept(xcn.at(7), { table: 360 });
  const qualification = degree && [{ code: degree }];
  return xcn.conversion.addShared({ resourceType: 'Practitioner', identifier, name, address, qualification });
}

/** Nothing, unless the role names someone or some organization. */
export function role(
  from: Value,
  content: Omit<PractitionerRole, 'resourceType'>,
): Reference<PractitionerRole> | undefined {
  if (!content.practitioner && !content.organization) return undefined;
  // A role's own identifier is often a mere count, so only the same content is the same role.
  const resource: PractitionerRole = { resourceType: 'PractitionerRole', ...content };
  return from.conversion.entries.addOnce(resource, [JSON.stringify(withoutEmpty(resource))], 'create').reference;
}

function cnn(value: Value): Reference<Practitioner> | undefined {
  const id = value.at(1).text;
  const identifier = id ? [{ ...authority(value, 9, () => value.field), value: id }] : [];
  const name = list(nameIn(value, { family: 2, degree: 7, use: NOWHERE, range: NOWHERE, order: NOWHERE }));
  if (identifier.length + name.length === 0) return undefined;
  return value.conversion.addShared({ resourceType: 'Practitioner', identifier, name });
}

export function ndl(value: Value): Reference<PractitionerRole> | undefined {
  const who = value.at(1).isEmpty ? undefined : cnn(value.at(1));
  return (
    who &&
    role(value, { practitioner: who, period: period(value.at(2), value.at(3)), location: list(locationIn(value, 4)) })
  );
}
