import type { Encounter } from '@medplum/fhirtypes';
import { escapeXml } from '../../xml/escape';
import { coding, concept, yesOrNo } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { decimal } from '../datatypes/nm';
import { pl } from '../datatypes/pl';
import { UCUM, extension, list, r5Extension, terminology } from '../elements';
import type { Segment } from '../field';
import { VISIT_PRIORITY } from '../vocabulary';
import { participants } from './pv1';

export function addVisitDetails(pv2: Segment, encounter: Encounter): void {
  const [location, days, description] = [pl(pv2.field(1)), decimal(pv2.field(11)), pv2.field(12).text];
  const isProtected = yesOrNo(pv2.field(22));
  Object.assign(encounter, {
    meta: isProtected ? { security: [{ system: terminology('v3-Confidentiality'), code: 'R' }] } : undefined,
    text: description
      ? { status: 'additional', div: `<div xmlns="http://www.w3.org/1999/xhtml">${escapeXml(description)}</div>` }
      : undefined,
    extension: [
      r5Extension('Encounter.plannedStartDate', { valueDateTime: dateTime(pv2.field(8)) }),
      r5Extension('Encounter.plannedEndDate', { valueDateTime: dateTime(pv2.field(9)) }),
      extension('encounter-modeOfArrival', { valueCoding: coding(pv2.field(38), { table: 430 }) }),
    ],
    priority: concept(pv2.field(25), VISIT_PRIORITY),
    participant: list(encounter.participant, participants(pv2, 13, 'REF', 'referrer')),
    length: days === undefined ? undefined : { value: days, unit: 'days', system: UCUM, code: 'd' },
    reasonCode: list(concept(pv2.field(3))),
    location: list(encounter.location, location && { location, status: 'planned' }),
  } satisfies Partial<Encounter>);
}
