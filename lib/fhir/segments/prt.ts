// Who or what took part: PRT, and ROL, which it replaced.
import type {
  CareTeamParticipant,
  Device,
  Encounter,
  Observation,
  Patient,
  PractitionerRole,
  Reference,
} from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { dateTime, period } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { pl } from '../datatypes/pl';
import { xad } from '../datatypes/xad';
import { person, practitioner, role } from '../datatypes/xcn';
import { organization } from '../datatypes/xon';
import { xtn } from '../datatypes/xtn';
import { SNOMED, extension, fixedConcept, list } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';
import { PROVIDER_ROLE } from '../vocabulary';

/** Where each of the two segments has its fields. The period's end follows its start. */
const PRT = { role: 4, person: 5, specialty: 6, organization: 8, location: 9, start: 11, address: 14, telecom: 15 };
const ROL = { role: 3, person: 4, specialty: 9, organization: 14, location: 13, start: 5, address: 11, telecom: 12 };
const CARE_TEAM_ROLES = ['AD', 'AP', 'ARI', 'AT', 'CP', 'FHCP', 'OP', 'PH', 'PRI', 'RP', 'RT', 'VP', 'PO'];

const layoutOf = (segment: Segment) => (segment.name === 'PRT' ? PRT : ROL);
const roleCode = (segment: Segment) => segment.peek(layoutOf(segment).role) ?? '';
const roleOf = (segment: Segment) => list(concept(segment.field(layoutOf(segment).role), PROVIDER_ROLE));

function periodOf(segment: Segment) {
  const { start } = layoutOf(segment);
  return period(segment.field(start), segment.field(start + 1));
}

/** Those that the message deletes are left out. */
function current(segments: Segment[]): Segment[] {
  return segments.filter((segment) => !['D', 'DE'].includes(segment.field(2).code ?? ''));
}

function practitionerRole(segment: Segment): Reference<PractitionerRole> | undefined {
  const at = layoutOf(segment);
  if (!segment.has(at.person) && !segment.has(at.organization)) return undefined;
  const address = segment.each(at.address, xad);
  const who = practitioner(segment.field(at.person), address);
  return role(segment.nothing, {
    identifier: list(ei(segment.field(1))),
    period: periodOf(segment),
    practitioner: who,
    organization: organization(segment.field(at.organization), () => (who ? {} : { address })),
    code: roleOf(segment),
    specialty: segment.each(at.specialty, concept),
    location: segment.each(at.location, pl),
    telecom: segment.each(at.telecom, xtn),
  });
}

/** The participants that have one of these roles. */
export function withRole(segments: Segment[], ...codes: string[]): Reference<PractitionerRole>[] {
  return list(...current(segments.filter((segment) => codes.includes(roleCode(segment)))).map(practitionerRole));
}

function addRelatedPerson(prt: Segment, subject: Subject): void {
  const details = { telecom: prt.each(PRT.telecom, xtn), address: prt.each(PRT.address, xad), period: periodOf(prt) };
  subject.add(
    {
      resourceType: 'RelatedPerson',
      ...person(prt.field(PRT.person)),
      patient: subject.reference,
      relationship: roleOf(prt),
      ...details,
    },
    ['PRT', prt.field(PRT.person).peek(), roleCode(prt)],
    subject.registration,
  );
}

/** The primary care provider, the care team with IN3's case managers, and others who are related to the patient. */
export function addPatientsParticipants(
  segments: Segment[],
  in3s: Segment[],
  subject: Subject,
  patient: Patient,
): void {
  const participant: CareTeamParticipant[] = [];
  for (const segment of current(segments)) {
    const code = roleCode(segment);
    if (code === 'PP') {
      patient.generalPractitioner = list(patient.generalPractitioner, practitionerRole(segment));
    } else if (segment.name === 'ROL' || CARE_TEAM_ROLES.includes(code)) {
      participant.push({ role: roleOf(segment), member: practitionerRole(segment), period: periodOf(segment) });
    } else if (segment.has(PRT.person)) {
      addRelatedPerson(segment, subject);
    }
  }
  for (const display of list(...in3s.map((in3) => in3.field(21).text))) {
    participant.push({ role: [fixedConcept(SNOMED, '768832004', 'case manager')], member: { display } });
  }
  if (participant.length === 0) return;
  subject.addOnce({ resourceType: 'CareTeam', subject: subject.reference, participant }, [], subject.registration);
}

export function addVisitsParticipants(segments: Segment[], encounter: Encounter): void {
  for (const segment of current(segments)) {
    const individual = practitionerRole(segment);
    if (individual)
      (encounter.participant ??= []).push({ type: roleOf(segment), period: periodOf(segment), individual });
  }
}

function device(prt: Segment): Reference<Device> {
  return prt.conversion.addShared<Device>({
    resourceType: 'Device',
    identifier: prt.each(10, ei),
    udiCarrier: [{ deviceIdentifier: prt.field(16).at(1).text }],
    distinctIdentifier: prt.field(21).at(1).text,
    manufactureDate: dateTime(prt.field(17)),
    expirationDate: dateTime(prt.field(18)),
    lotNumber: prt.field(19).text,
    serialNumber: prt.field(20).text,
    type: concept(prt.field(22)),
  });
}

export function addObservationsParticipants(segments: Segment[], observation: Observation): void {
  for (const prt of current(segments.filter(({ name }) => name === 'PRT'))) {
    if (prt.has(10)) observation.device ??= device(prt);
    const locations = prt
      .each(PRT.location, pl)
      .map((valueReference) => extension('event-location', { valueReference }));
    observation.extension = list(observation.extension, locations);
    observation.performer = list(observation.performer, practitionerRole(prt));
  }
}
