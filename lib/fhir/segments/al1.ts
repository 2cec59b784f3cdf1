// AL1, and IAM, whose first five fields are the same.
import type { AllergyIntolerance, Practitioner } from '@medplum/fhirtypes';
import { alternateCodes, concept, translate } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { xpn } from '../datatypes/xpn';
import { type Extended, fixedConcept, list, terminology } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import {
  ALLERGY_CATEGORY,
  ALLERGY_CRITICALITY,
  ALLERGY_STATUS,
  ALLERGY_TYPE,
  REACTION_SEVERITY,
  RELATIONSHIP,
} from '../vocabulary';

const clinicalStatus = (code: string) => fixedConcept(terminology('allergyintolerance-clinical'), code);

function allergy(segment: Segment, subject: Subject): Extended<AllergyIntolerance> {
  const [kind, severity] = [segment.field(2), segment.field(4)];
  const manifestation = segment.each(5, ({ text }) => (text ? { text } : undefined));
  return {
    resourceType: 'AllergyIntolerance',
    clinicalStatus: clinicalStatus('active'),
    type: translate(kind, ALLERGY_TYPE),
    category: list(translate(kind, ALLERGY_CATEGORY)),
    _category: [alternateCodes(kind, ALLERGY_CATEGORY.table)],
    criticality: translate(severity, ALLERGY_CRITICALITY),
    _criticality: alternateCodes(severity, ALLERGY_CRITICALITY.table),
    code: concept(segment.field(3)),
    patient: subject.reference,
    reaction: manifestation.length > 0 ? [{ manifestation, severity: translate(severity, REACTION_SEVERITY) }] : [],
  };
}

const allergen = (segment: Segment) => segment.peek(3) ?? segment.field(3).peek();

export function addAllergy(al1: Segment, subject: Subject): void {
  subject.add({ ...allergy(al1, subject), onsetDateTime: dateTime(al1.field(6)) }, [allergen(al1)]);
}

function recorder(iam: Segment, subject: Subject): AllergyIntolerance['recorder'] {
  if (iam.peek(15) === 'SEL') {
    iam.ignore(14, 15);
    return subject.reference;
  }
  const [name, relationship] = [iam.each(14, xpn), iam.each(15, (value) => concept(value, RELATIONSHIP))];
  if (relationship.length > 0) {
    const person = { patient: subject.reference, relationship, name };
    return subject.addOnce({ resourceType: 'RelatedPerson', ...person }, ['IAM', iam.peek(14), iam.peek(15)], 'create')
      .reference;
  }
  return name.length > 0 ? iam.conversion.addShared<Practitioner>({ resourceType: 'Practitioner', name }) : undefined;
}

export function addAdverseReaction(iam: Segment, subject: Subject): void {
  const onsetDateTime = dateTime(iam.field(11));
  const resource: AllergyIntolerance = {
    ...allergy(iam, subject),
    identifier: list(ei(iam.field(7))),
    onsetDateTime,
    onsetString: onsetDateTime ? undefined : iam.field(12).text,
    recordedDate: dateTime(iam.field(13)),
    recorder: recorder(iam, subject),
  };
  resource.code = concept(iam.field(27)) ?? resource.code;
  const status = iam.field(6).code === 'D' ? 'entered-in-error' : translate(iam.field(17), ALLERGY_STATUS);
  if (status === 'inactive') resource.clinicalStatus = clinicalStatus(status);
  else if (status) resource.verificationStatus = fixedConcept(terminology('allergyintolerance-verification'), status);
  if (status === 'entered-in-error') resource.clinicalStatus = undefined;
  subject.add(resource, [iam.peek(7) ?? allergen(iam)]);
}
