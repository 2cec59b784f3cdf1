// A dose that was given: RXA, with its ORC and RXR.
import type { Immunization, MedicationAdministration } from '@medplum/fhirtypes';
import { codeOf, codedOrganization, concept } from '../datatypes/cwe';
import { date, dateTime } from '../datatypes/dtm';
import { quantity } from '../datatypes/nm';
import { pl } from '../datatypes/pl';
import { xad } from '../datatypes/xad';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, fixedConcept, list, v2Table } from '../elements';
import type { Entry } from '../entries';
import type { Segment } from '../field';
import { isUsable } from '../patient-identity';
import type { Subject } from '../subject';
import { COMPLETION_STATUS, ROUTE } from '../vocabulary';
import type { Order } from './orc';
import { withRole } from './prt';

/** What immunization registries write for an amount that is not known. */
const UNKNOWN_AMOUNT = '999';

/** What a vaccination and any other dose have in common. */
function administration(rxa: Segment, order: Order) {
  rxa.ignore(1, 2);
  const [status, _status] = codeOf(rxa.field(20), COMPLETION_STATUS);
  const performers = (code: string, named: ReturnType<typeof practitioner>[]) =>
    [...list(...named), ...withRole(order.participations, code)].map((actor) => ({
      function: fixedConcept(v2Table(443), code),
      actor,
    }));
  return {
    meta: order.meta,
    identifier: list(order.identifiers, order.groupNumbers.placer, order.groupNumbers.filler),
    // FHIR has no status for a code that we do not know, and such a dose must not count as given.
    status:
      rxa.field(21).code === 'D' ? ('entered-in-error' as const) : (status ?? (_status ? 'not-done' : 'completed')),
    _status,
    performer: list(
      performers('OP', order.orc?.each(12, practitioner) ?? []),
      performers('AP', rxa.each(10, practitioner)),
    ),
    reasonCode: rxa.each(19, concept),
  };
}

function routeAndSite(rxr: Segment | undefined) {
  return rxr && { route: concept(rxr.field(1), ROUTE), site: concept(rxr.field(2), { table: 550 }) };
}

export function addImmunization(rxa: Segment, order: Order, subject: Subject): Entry<Immunization> {
  order.orc?.ignore(1);
  const given = dateTime(rxa.field(3));
  const isAmountUnknown = rxa.peek(6) === UNKNOWN_AMOUNT && !rxa.has(7);
  const address = xad(rxa.field(28));
  const immunization: Extended<Immunization> = {
    resourceType: 'Immunization',
    ...administration(rxa, order),
    statusReason: concept(rxa.field(18)),
    vaccineCode: concept(rxa.field(5)) ?? rxa.missing(5, ABSENT),
    patient: subject.reference,
    encounter: subject.encounter?.reference,
    ...(given
      ? { occurrenceDateTime: given }
      : { occurrenceString: 'unknown', _occurrenceString: rxa.missing(3, ABSENT) }),
    recorded: (rxa.peek(21) === 'A' ? dateTime(rxa.field(22)) : undefined) ?? dateTime(order.field(9)),
    location: pl(rxa.field(27), address && { address }),
    manufacturer: codedOrganization(rxa.field(17)),
    lotNumber: rxa.field(15).text,
    expirationDate: date(rxa.field(16)),
    ...routeAndSite(order.blocks.first('RXR')),
    doseQuantity: isAmountUnknown ? undefined : quantity(rxa.field(6), rxa.field(7)),
    isSubpotent: rxa.peek(20) === 'PA' || undefined,
  };
  // Every refusal has the number 9999.
  const number = order.filler?.value;
  const identity = isUsable(number) && number !== '9999' ? [number, rxa.peek(5)] : [rxa.peek(5), rxa.peek(3)];
  return subject.add(immunization, identity);
}

export function addMedicationAdministration(
  rxa: Segment,
  order: Order,
  subject: Subject,
): Entry<MedicationAdministration> {
  const [given, dose] = [dateTime(rxa.field(3)), quantity(rxa.field(6), rxa.field(7))];
  const resource: MedicationAdministration = {
    resourceType: 'MedicationAdministration',
    extension: [order.businessEvent],
    ...administration(rxa, order),
    statusReason: rxa.each(18, concept),
    medicationCodeableConcept: concept(rxa.field(5)) ?? rxa.missing(5, ABSENT),
    subject: subject.reference,
    context: subject.encounter?.reference,
    ...(given ? { effectiveDateTime: given } : { effectivePeriod: rxa.missing(3, ABSENT) }),
    dosage: dose && { ...routeAndSite(order.blocks.first('RXR')), dose },
  };
  return subject.add(resource, [order.number, rxa.peek(5), rxa.peek(3)]);
}
