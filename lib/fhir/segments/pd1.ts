import type { Patient } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { practitioner } from '../datatypes/xcn';
import { organization, organizationName } from '../datatypes/xon';
import { LOINC, extension, fixedConcept, list } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';

export function addDemographics(pd1: Segment, subject: Subject, patient: Patient): void {
  patient.generalPractitioner = list<NonNullable<Patient['generalPractitioner']>[number]>(
    pd1.each(3, organization),
    pd1.each(4, practitioner),
  );
  patient.extension = list(
    patient.extension,
    extension('patient-disability', { valueCodeableConcept: concept(pd1.field(6), { table: 295 }) }),
    pd1.each(14, (xon) => extension('patient-congregation', { valueString: organizationName(xon) })),
  );
  const valueCodeableConcept = concept(pd1.field(7), { table: 315 });
  if (!valueCodeableConcept) return;
  const livingWill = { code: fixedConcept(LOINC, '75320-2'), subject: subject.reference, valueCodeableConcept };
  subject.addOnce({ resourceType: 'Observation', status: 'final', ...livingWill }, ['PD1-7'], 'update');
}
