import type { Condition, Reference } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { wholeNumber } from '../datatypes/nm';
import { practitioner } from '../datatypes/xcn';
import { extension, fixedConcept, list, terminology } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { DIAGNOSIS_TYPE } from '../vocabulary';

/** `ownerKey` is that of the order or visit for which the diagnosis was made. */
export function addCondition(dg1: Segment, subject: Subject, ownerKey: string | undefined): Reference<Condition> {
  dg1.ignore(1);
  const code = concept(dg1.field(3));
  const [attested, parent] = [dateTime(dg1.field(19)), ei(dg1.field(22))];
  const isDeleted = dg1.field(21).code === 'D';
  const condition: Condition = {
    resourceType: 'Condition',
    extension: [
      extension('condition-assertedDate', { valueDateTime: attested }),
      extension('condition-dueTo', { valueReference: parent && { type: 'Condition', identifier: parent } }),
    ],
    identifier: list(ei(dg1.field(20))),
    verificationStatus: isDeleted ? fixedConcept(terminology('condition-ver-status'), 'entered-in-error') : undefined,
    code: { ...code, text: dg1.field(4).text ?? code?.text },
    subject: subject.reference,
    encounter: subject.encounter?.reference,
    onsetDateTime: dateTime(dg1.field(5)),
    recordedDate: attested,
    asserter: practitioner(dg1.field(16)),
  };
  const identity = dg1.peek(20) ? [dg1.peek(20)] : [ownerKey, dg1.peek(3) ?? condition.code?.text, dg1.peek(6)];
  return subject.add(condition, identity).reference;
}

/** A diagnosis of the patient's, which the visit and its episode list. */
export function addDiagnosis(dg1: Segment, subject: Subject): void {
  const { encounter, episode } = subject;
  const condition = addCondition(dg1, subject, encounter?.key);
  if (!encounter) return;
  const [use, rank] = [concept(dg1.field(6), DIAGNOSIS_TYPE), wholeNumber(dg1.field(15), 1)];
  (encounter.resource.diagnosis ??= []).push({ condition, use, rank });
  if (episode) (episode.resource.diagnosis ??= []).push({ condition, role: use, rank });
}
