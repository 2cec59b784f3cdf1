import type { Patient, PatientContact, RelatedPerson } from '@medplum/fhirtypes';
import { codeOf, concept } from '../datatypes/cwe';
import { cx, socialSecurityNumber } from '../datatypes/cx';
import { date, period } from '../datatypes/dtm';
import { xad } from '../datatypes/xad';
import { organization } from '../datatypes/xon';
import { xpn } from '../datatypes/xpn';
import { xtn } from '../datatypes/xtn';
import { type Extended, list } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { RELATIONSHIP, SEX } from '../vocabulary';

/** Employers, agencies and insurers, which are contacts but not related persons. */
const ORGANIZATIONS = ['EMR', 'E', 'F', 'I', 'S'];

export function addNextOfKin(nk1: Segment, subject: Subject, patient: Patient): void {
  nk1.ignore(1);
  const [gender, _gender] = codeOf(nk1.field(15), SEX);
  const common = {
    relationship: list(concept(nk1.field(3), RELATIONSHIP), concept(nk1.field(7), { table: 131 })),
    telecom: list(
      nk1.each(5, xtn),
      nk1.each(6, (value) => xtn(value, 'work')),
      nk1.each(40, xtn),
      nk1.each(41, xtn),
    ),
    gender,
    _gender,
    period: period(nk1.field(8), nk1.field(9)),
  };
  const contact: Extended<PatientContact> = {
    ...common,
    name: xpn(nk1.field(2)),
    address: xad(nk1.field(4)),
    organization: organization(nk1.field(13), () => ({
      contact: [{ name: xpn(nk1.field(30)), telecom: nk1.each(31, xtn), address: xad(nk1.field(32)) }],
    })),
  };
  const isReachable = contact.name ?? contact.address ?? contact.organization ?? common.telecom[0];
  if (isReachable) (patient.contact ??= []).push(contact);
  if (isReachable && ORGANIZATIONS.includes(nk1.peek(3) ?? '')) return;

  const language = concept(nk1.field(20));
  const person: RelatedPerson = {
    resourceType: 'RelatedPerson',
    identifier: list(cx(nk1.field(12)), nk1.each(33, cx), socialSecurityNumber(nk1.field(37))),
    patient: subject.reference,
    ...common,
    name: list(nk1.each(2, xpn), nk1.each(30, xpn)),
    telecom: list(common.telecom, nk1.each(31, xtn)),
    birthDate: date(nk1.field(16)),
    address: list(nk1.each(4, xad), nk1.each(32, xad)),
    communication: language && [{ language }],
  };
  subject.add(
    person,
    [nk1.peek(33) ?? list(contact.name?.family, contact.name?.given?.[0]).join(), nk1.peek(3)],
    subject.registration,
  );
}
