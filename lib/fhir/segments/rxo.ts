// A prescription: RXO, with its ORC and RXR.
import type { Dosage, Medication, MedicationRequest } from '@medplum/fhirtypes';
import { codeOf, concept } from '../datatypes/cwe';
import { quantity, wholeNumber } from '../datatypes/nm';
import type { QuantityTiming } from '../datatypes/tq';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, fixedConcept, list, terminology } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { ADMINISTRATION_METHOD, PRIORITY, ROUTE } from '../vocabulary';
import type { Order } from './orc';

const ORDERED = fixedConcept(terminology('dose-rate-type'), 'ordered');

/** A resource of its own only if there is more to say than its code. */
function medication(rxo: Segment): Partial<MedicationRequest> {
  const code = concept(rxo.field(1)) ?? rxo.missing(1, ABSENT);
  const [form, numerator] = [concept(rxo.field(5)), quantity(rxo.field(18), rxo.field(19))];
  if (!form && !numerator) return { medicationCodeableConcept: code };
  const strength = numerator && { numerator, denominator: quantity(rxo.field(25), rxo.field(26)) ?? { value: 1 } };
  const ingredient = strength && [{ itemCodeableConcept: code, strength }];
  return {
    medicationReference: rxo.conversion.addShared<Medication>({ resourceType: 'Medication', code, form, ingredient }),
  };
}

function dosage(rxo: Segment, rxr: Segment | undefined, timing: QuantityTiming | undefined): Dosage {
  const [low, high] = [quantity(rxo.field(2), rxo.field(4)), quantity(rxo.field(3), rxo.field(4))];
  const isRange = low && high && Number(low.value) <= Number(high.value);
  // Without a maximum, RXO-2 is the exact dose and not its least.
  const dose = isRange ? { doseRange: { low, high } } : { doseQuantity: low ?? timing?.quantity };
  if (high && !isRange) rxo.field(3).report('warning', 'UNREADABLE_VALUE', 'has no minimum below it, and is left out');
  return {
    text: timing?.text,
    additionalInstruction: rxr && list(concept(rxr.field(5))),
    timing: timing?.timing,
    site: rxr && concept(rxr.field(2), { table: 550 }),
    route: rxr && concept(rxr.field(1), ROUTE),
    method: rxr && concept(rxr.field(4), ADMINISTRATION_METHOD),
    doseAndRate: [{ type: low && ORDERED, ...dose }],
  };
}

export function medicationRequest(rxo: Segment, order: Order, subject: Subject): Extended<MedicationRequest> {
  const { timing } = order;
  const { status, _status } = order.status;
  const [priority, _priority] = timing ? codeOf(timing.priority, PRIORITY) : [];
  const allowedCodeableConcept = concept(rxo.field(9), { table: 161 });
  return {
    resourceType: 'MedicationRequest',
    meta: order.meta,
    extension: [order.businessEvent],
    identifier: order.identifiers,
    status: status === 'revoked' ? 'stopped' : status,
    _status,
    intent: 'original-order',
    priority,
    _priority,
    ...medication(rxo),
    subject: subject.reference,
    encounter: subject.encounter?.reference,
    authoredOn: order.authoredOn,
    requester: order.requester ?? practitioner(rxo.field(14)),
    groupIdentifier: order.groupNumbers.placer,
    dosageInstruction: [dosage(rxo, order.blocks.first('RXR'), timing)],
    dispenseRequest: {
      numberOfRepeatsAllowed: wholeNumber(rxo.field(13), 0),
      quantity: quantity(rxo.field(11), rxo.field(12)),
    },
    substitution: allowedCodeableConcept && { allowedCodeableConcept },
  };
}
