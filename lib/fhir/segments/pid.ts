import type { Address, Extension, Identifier, Patient } from '@medplum/fhirtypes';
import { codeOf, concept, yesOrNo } from '../datatypes/cwe';
import { cx, identifierType, socialSecurityNumber } from '../datatypes/cx';
import { dateTime, hasTime } from '../datatypes/dtm';
import { authority, hdOrganization } from '../datatypes/hd';
import { wholeNumber } from '../datatypes/nm';
import { xad } from '../datatypes/xad';
import { xpn, xpnWithNickname } from '../datatypes/xpn';
import { xtn } from '../datatypes/xtn';
import { type Extended, extension, fixedConcept, list, terminology } from '../elements';
import type { Segment, Value } from '../field';
import { distinguished, identifyPatient } from '../patient-identity';
import { addProvenance, agents, dataOperation } from '../provenance';
import { Subject } from '../subject';
import { MARITAL_STATUS, RELIGION, SEX } from '../vocabulary';

function driversLicense(dln: Value): Identifier | undefined {
  const value = dln.at(1).text;
  if (!value) return undefined;
  const issuer = authority(dln.at(2), 1, () => dln.field, 'DL');
  return { type: identifierType('DL'), ...issuer, value, period: { end: dateTime(dln.at(3)) } };
}

/** PID-12, the county, belongs to the address only if there is just one, which names no other. */
function addresses(pid: Segment): Address[] {
  const found = pid.each(11, xad);
  const district = pid.field(12).code;
  const [only] = found;
  if (!district) return found;
  return only && found.length === 1 && (only.district ?? district) === district
    ? [{ ...only, district }]
    : [...found, { district }];
}

function extensions(pid: Segment): Extension[] {
  const part = (url: string, value: Value): Extension => ({ url, valueCodeableConcept: concept(value) });
  const citizenship = (value: Value) => extension('patient-citizenship', { extension: [part('code', value)] });
  const maidenName = xpn(pid.field(6));
  return list(
    extension('patient-mothersMaidenName', { valueString: list(maidenName?.given, maidenName?.family).join(' ') }),
    extension('patient-religion', { valueCodeableConcept: concept(pid.field(17), RELIGION) }),
    extension('patient-birthPlace', { valueAddress: { text: pid.field(23).text } }),
    pid.each(26, citizenship),
    extension('patient-nationality', { extension: [part('code', pid.field(28))] }),
    extension('patient-animal', { extension: [part('species', pid.field(35)), part('breed', pid.field(36))] }),
    pid.each(39, citizenship),
  );
}

function demographics(pid: Segment): Extended<Patient> {
  const [gender, _gender] = codeOf(pid.field(8), SEX);
  const born = dateTime(pid.field(7));
  const language = concept(pid.field(15));
  const deceasedDateTime = dateTime(pid.field(29));
  const multipleBirthInteger = wholeNumber(pid.field(25), 0);
  return {
    resourceType: 'Patient',
    extension: extensions(pid),
    name: [...pid.each(5, xpnWithNickname), ...pid.each(9, xpnWithNickname)].flat(),
    telecom: list(
      pid.each(13, (value) => xtn(value, 'home')),
      pid.each(14, (value) => xtn(value, 'work')),
      pid.each(40, xtn),
    ),
    gender,
    _gender,
    birthDate: born?.slice(0, 10),
    _birthDate: hasTime(born) ? { extension: [extension('patient-birthTime', { valueDateTime: born })] } : undefined,
    deceasedDateTime,
    deceasedBoolean: deceasedDateTime ? undefined : yesOrNo(pid.field(30)),
    address: addresses(pid),
    maritalStatus: concept(pid.field(16), MARITAL_STATUS),
    multipleBirthInteger,
    multipleBirthBoolean: multipleBirthInteger === undefined ? yesOrNo(pid.field(24)) : undefined,
    communication: language && [{ language }],
  };
}

export function addAccount(subject: Subject, number: Value, status: 'active' | 'unknown'): void {
  const identifier = cx(number, { field: 'PID-18' });
  if (!identifier) return;
  subject.addOnce(
    { resourceType: 'Account', identifier: [identifier], status, subject: [subject.reference] },
    [identifier.value],
    subject.registration,
  );
}

function addMother(subject: Subject, identifier: Identifier[]): void {
  const relationship = [fixedConcept(terminology('v3-RoleCode'), 'MTH')];
  const mother = { identifier, patient: subject.reference, relationship };
  subject.addOnce({ resourceType: 'RelatedPerson', ...mother }, ['PID-21'], subject.registration);
}

export function addPatient(pid: Segment): Subject {
  const { conversion } = pid;
  pid.ignore(1);
  const fields = [3, 2, 4].map((field) => pid.each(field, cx));
  const { identity, match } = identifyPatient(pid, fields);
  const identifier = list(
    distinguished(fields, match),
    socialSecurityNumber(pid.field(19)),
    driversLicense(pid.field(20)),
  );
  // Whatever the message, an explicit null asks for a deletion.
  const updates = conversion.isRegistration || pid.hasNull();
  const resource: Patient = { resourceType: 'Patient', identifier };
  const patient = conversion.entries.addOnce(
    Object.assign(resource, demographics(pid)),
    identity,
    updates ? 'update' : 'create',
    match,
  );
  const subject = new Subject(conversion, patient);

  addAccount(subject, pid.field(18), 'active');
  const mothersIds = pid.each(21, cx);
  if (mothersIds.length > 0) addMother(subject, mothersIds);
  if (pid.has(33) && pid.has(34)) {
    addProvenance(conversion, undefined, () => ({
      target: [patient.reference],
      occurredDateTime: dateTime(pid.field(33)),
      activity: dataOperation('UPDATE'),
      agent: agents('performer', list(hdOrganization(pid.field(34)))),
    }));
  }
  return subject;
}
