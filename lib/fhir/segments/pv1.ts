import type { Encounter, EncounterLocation, EncounterParticipant, EpisodeOfCare, Location } from '@medplum/fhirtypes';
import { codeOf, coding, concept } from '../datatypes/cwe';
import { cx } from '../datatypes/cx';
import { period } from '../datatypes/dtm';
import { pl } from '../datatypes/pl';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, extension, fixedConcept, list, r5Extension, terminology } from '../elements';
import type { Entry, Identity } from '../entries';
import type { Segment } from '../field';
import { isUsable } from '../patient-identity';
import type { Subject } from '../subject';
import { AMBULATORY_STATUS, ENCOUNTER_STATUS, HOSPITAL_SERVICE, PATIENT_CLASS } from '../vocabulary';
import { newCoverage } from './in1';

/** Events that say more of the visit's state than PV1 does. */
const STATUS_AFTER = new Map<string, Encounter['status']>([
  ['A03', 'finished'],
  ['A05', 'planned'],
  ['A11', 'cancelled'],
  ['A13', 'in-progress'],
  ['A14', 'planned'],
  ['A27', 'cancelled'],
  ['A38', 'cancelled'],
]);

const TEMPORARY = extension('subject-locationClassification', {
  valueCodeableConcept: fixedConcept('http://hl7.org/fhir/ValueSet/subject-location', 'temporary'),
});

export function participants(segment: Segment, field: number, code: string, display: string): EncounterParticipant[] {
  const type = [{ ...fixedConcept(terminology('v3-ParticipationType'), code, display), text: display }];
  return segment.each(field, practitioner).map((individual) => ({ type, individual }));
}

function locations(pv1: Segment): EncounterLocation[] {
  const at = (field: number, details: Omit<EncounterLocation, 'location'>, more?: Partial<Location>) => {
    const location = pl(pv1.field(field), more);
    return location && { location, ...details };
  };
  const hasBed = !pv1.field(3).at(2).isEmpty || !pv1.field(3).at(3).isEmpty;
  const operationalStatus = hasBed ? coding(pv1.field(40), { table: 116 }) : undefined;
  return list(
    at(3, { status: pv1.peek(2) === 'P' ? 'planned' : 'active' }, { operationalStatus }),
    at(6, { status: 'completed' }),
    at(11, { status: 'active', extension: [TEMPORARY] }),
    at(42, { status: 'reserved' }),
  );
}

function hospitalization(pv1: Segment): Encounter['hospitalization'] {
  const destination = concept(pv1.field(37).at(1));
  return {
    preAdmissionIdentifier: cx(pv1.field(5)),
    admitSource: concept(pv1.field(14), { table: 23 }),
    reAdmission: concept(pv1.field(13), { table: 92 }),
    dietPreference: list(concept(pv1.field(38))),
    specialCourtesy: list(concept(pv1.field(16))),
    specialArrangement: pv1.each(15, (value) => concept(value, AMBULATORY_STATUS)),
    destination: destination && pv1.conversion.addShared<Location>({ resourceType: 'Location', type: [destination] }),
    dischargeDisposition: concept(pv1.field(36)),
  };
}

function addEpisode(pv1: Segment, subject: Subject, visit: Entry): Entry<EpisodeOfCare> {
  return subject.addOnce<EpisodeOfCare>(
    {
      resourceType: 'EpisodeOfCare',
      extension: [extension('resource-instance-description', { valueString: pv1.field(53).text })],
      identifier: list(cx(pv1.field(54))),
      status: 'active',
      ...{ _status: ABSENT },
      patient: subject.reference,
    },
    [pv1.peek(54) ?? visit.key],
    subject.registration,
  );
}

/** R5's EncounterHistory, in the form that the guide gives it for R4. */
function addPriorTemporaryLocation(pv1: Segment, subject: Subject, visit: Entry): void {
  const valueReference = pl(pv1.field(43));
  if (!valueReference) return;
  const location = [
    { url: 'location', valueReference },
    r5Extension('EncounterHistory.location.location.status', { valueCode: 'completed' }),
    TEMPORARY,
  ];
  subject.addOnce(
    {
      resourceType: 'Basic',
      extension: [
        r5Extension('EncounterHistory.encounter', { valueReference: visit.reference }),
        r5Extension('EncounterHistory.location', { extension: location }),
      ],
      code: fixedConcept('http://hl7.org/fhir/fhir-types', 'EncounterHistory'),
      subject: subject.reference,
    },
    [visit.key, valueReference.reference],
    'create',
  );
}

/** `otherwise` identifies a visit that has neither a number nor a time of admission. */
export function addVisit(pv1: Segment, subject: Subject, otherwise: () => Identity): Entry<Encounter> {
  const { conversion } = pv1;
  const visitNumber = cx(pv1.field(19), { type: 'VN' });
  const stay = period(pv1.field(44), pv1.field(45));
  const resource: Encounter = {
    resourceType: 'Encounter',
    identifier: list(
      visitNumber && { ...visitNumber, type: { ...visitNumber.type, text: 'visit number' } },
      pv1.each(50, cx),
    ),
    status:
      STATUS_AFTER.get(conversion.event) ??
      (pv1.has(45) ? 'finished' : codeOf(pv1.field(2), ENCOUNTER_STATUS)[0]) ??
      'unknown',
    class: coding(pv1.field(2), PATIENT_CLASS) ?? pv1.missing(2, ABSENT),
    type: list(concept(pv1.field(4), { table: 7 })),
    serviceType: concept(pv1.field(10), HOSPITAL_SERVICE),
    subject: subject.patient?.reference,
    participant: list(
      participants(pv1, 7, 'ATND', 'attender'),
      participants(pv1, 8, 'REF', 'referrer'),
      participants(pv1, 9, 'CON', 'consultant'),
      participants(pv1, 17, 'ADM', 'admitter'),
      participants(pv1, 52, 'PART', 'Participation'),
    ),
    period: stay,
    hospitalization: hospitalization(pv1),
    location: locations(pv1),
  };
  const number = [visitNumber?.value, pv1.peek(50)].find(isUsable);
  const identity = number ? [number] : stay?.start ? ['PV1-44', pv1.peek(44)] : otherwise();
  const visit = subject.addOnce(resource, identity, subject.registration);
  // By listing a system, the site vouches that its numbers are unique, so a visit that others made can be found.
  const listed = [...conversion.site.identifierSystems.values()];
  if (number && number === visitNumber?.value && listed.includes(visitNumber.system ?? '')) visit.match = visitNumber;

  if (pv1.has(53) || pv1.has(54)) {
    subject.episode = addEpisode(pv1, subject, visit);
    visit.resource.episodeOfCare = [subject.episode.reference];
  }
  addPriorTemporaryLocation(pv1, subject, visit);
  for (const type of pv1.each(20, (fc) => concept(fc.at(1)))) {
    subject.add({ ...newCoverage(subject), type }, ['PV1-20', visit.key], subject.registration);
  }
  return visit;
}
