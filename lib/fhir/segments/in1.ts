import type { Coverage, Organization, Reference } from '@medplum/fhirtypes';
import { codedIdentifiers, concept } from '../datatypes/cwe';
import { cx } from '../datatypes/cx';
import { period } from '../datatypes/dtm';
import { xad } from '../datatypes/xad';
import { organization } from '../datatypes/xon';
import { xpn } from '../datatypes/xpn';
import { ABSENT, type Extended, list, r5Extension } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { RELATIONSHIP } from '../vocabulary';

/** No segment says whether a coverage is in force, and FHIR has no status for that. */
export function newCoverage(subject: Subject, payor: Reference<Organization> = ABSENT): Extended<Coverage> {
  return {
    resourceType: 'Coverage',
    status: 'active',
    _status: ABSENT,
    beneficiary: subject.reference,
    payor: [payor],
  };
}

export function addInsurance(in1: Segment, subject: Subject): void {
  const identity = [in1.peek(2), in1.peek(3) ?? in1.peek(4)];
  const employersIds = in1.each(10, cx);
  const subscriberIds = list(
    employersIds.filter(({ type }) => type?.coding?.[0]?.code === 'SN'),
    in1.each(49, cx),
  );
  const payor = organization(in1.field(4), () => ({ address: in1.each(5, xad) }), in1.each(3, cx));
  const coverage: Coverage = {
    ...newCoverage(subject, payor ?? in1.missing(4, ABSENT)),
    extension: subscriberIds.map((valueIdentifier) => r5Extension('Coverage.subscriberId', { valueIdentifier })),
    identifier: codedIdentifiers(in1.field(2)),
    type: concept(in1.field(15)),
    policyHolder: organization(in1.field(11), undefined, employersIds),
    subscriberId: subscriberIds[0]?.value,
    relationship: concept(in1.field(17), RELATIONSHIP),
    period: period(in1.field(12), in1.field(13)),
  };
  if (coverage.relationship?.coding?.[0]?.code === 'ONESELF') {
    in1.ignore(16);
    coverage.subscriber = subject.reference;
  } else if (in1.has(16)) {
    const insured = { patient: subject.reference, name: in1.each(16, xpn) };
    const entry = subject.add(
      { resourceType: 'RelatedPerson', ...insured },
      ['IN1', ...identity],
      subject.registration,
    );
    coverage.subscriber = entry.reference;
  }
  subject.add(coverage, identity, subject.registration);
}
