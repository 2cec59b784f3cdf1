import type { Appointment, AppointmentParticipant, Period, Reference, ServiceRequest } from '@medplum/fhirtypes';
import { codeOf, concept } from '../datatypes/cwe';
import { hasTime, period, shifted } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { timeSpan } from '../datatypes/nm';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, fixedConcept, list, ownUri, r5Extension, terminology } from '../elements';
import type { Entry } from '../entries';
import type { Segment } from '../field';
import type { Blocks } from '../outline';
import { isUsable } from '../patient-identity';
import { addProvenance, agents } from '../provenance';
import type { Subject } from '../subject';
import { APPOINTMENT_REASON, APPOINTMENT_STATUS } from '../vocabulary';
import { participant, periodOf, resourceParticipants, statusField } from './ai';
import { noteExtensions } from './nte';
import { bounds } from './tq1';

type Status = Appointment['status'];

/** What an event says of the appointment, where no segment does. */
const STATUS_AFTER = new Map<string, Status>([
  ['S12', 'booked'],
  ['S13', 'booked'],
  ['S15', 'cancelled'],
  ['S16', 'cancelled'],
  ['S17', 'entered-in-error'],
  ['S26', 'noshow'],
]);
const ORDER_STATUS_OF: Partial<Record<Status, ServiceRequest['status']>> = {
  fulfilled: 'completed',
  cancelled: 'revoked',
  'entered-in-error': 'entered-in-error',
};

/** The guide asks for two participant types that HL7 has not defined. */
const CONTACT_TYPES = ownUri('participant-type');

function statusOf(sch: Segment, ais: Segment | undefined): Extended<{ status: Status }> {
  const [given, kept] = codeOf(sch.has(25) || !ais ? sch.field(25) : statusField(ais), APPOINTMENT_STATUS);
  const status = given ?? STATUS_AFTER.get(sch.conversion.event);
  return status ? { status, _status: kept } : { status: 'booked', _status: kept ?? sch.missing(25, ABSENT) };
}

/** From SCH-11, or from TQ1, which replaced it, or else from the first resource that has a time. */
function timeOf(sch: Segment, blocks: Blocks, minutes: number | undefined): Period {
  const tq1 = blocks.first('TQ1');
  const resources = blocks.named('AIS', 'AIG', 'AIL', 'AIP').map(({ lead }) => periodOf(lead, undefined));
  const candidates = [period(sch.field(11).at(4), sch.field(11).at(5)), tq1 && bounds(tq1).boundsPeriod, ...resources];
  const { start, end } = candidates.find((one) => hasTime(one?.start)) ?? candidates.find((one) => one?.start) ?? {};
  return { start, end: end ?? shifted(start, minutes) };
}

/** FHIR wants both ends as instants, or neither, and then only of an appointment that is not booked. */
function times({ start, end }: Period, sch: Segment): Extended<Partial<Appointment>> {
  if (hasTime(start) && hasTime(end)) return { start, end };
  if (hasTime(start)) return { start, _end: sch.missing(11, ABSENT) };
  return { _start: sch.missing(11, ABSENT), _end: ABSENT, requestedPeriod: [{ start, end }] };
}

function contacts(sch: Segment): AppointmentParticipant[] {
  const types = [
    [12, fixedConcept(CONTACT_TYPES, 'placer-contact')],
    [16, fixedConcept(CONTACT_TYPES, 'filler-contact')],
    [20, fixedConcept(terminology('provenance-participant-type'), 'enterer')],
  ] as const;
  return types.flatMap(([field, type]) =>
    sch.each(field, practitioner).map((actor) => participant({ type: [type], actor })),
  );
}

/** The orders that the appointment is for. It knows too little of them to replace the server's. */
function addOrders(
  sch: Segment,
  services: Segment[],
  subject: Subject,
  appointment: Appointment,
): Reference<ServiceRequest>[] {
  const placers = sch.each(26, (value) => ei(value, 'PLAC', 'ORC-2'));
  const fillers = sch.each(27, (value) => ei(value, 'FILL', 'ORC-3'));
  return Array.from({ length: Math.max(placers.length, fillers.length) }, (_, at) => {
    const ais = services[at] ?? services[0];
    const identifier = list(placers[at], fillers[at]);
    const order: ServiceRequest = {
      resourceType: 'ServiceRequest',
      identifier,
      status: ORDER_STATUS_OF[appointment.status] ?? 'active',
      intent: 'order',
      code: ais && concept(ais.field(3)),
      orderDetail: ais && concept(ais.field(3)) && list(ais.each(11, concept), ais.each(12, concept)),
      subject: subject.reference,
      occurrencePeriod: ais && periodOf(ais, appointment.start),
    };
    return subject.addOnce(order, [identifier[0]?.value, ais?.peek(3)], 'create').reference;
  });
}

export function addAppointment(sch: Segment, blocks: Blocks, subjects: [Subject, ...Subject[]]): Entry {
  const { conversion } = sch;
  const [subject] = subjects;
  const services = blocks
    .named('AIS')
    .map(({ lead }) => lead)
    .filter((ais) => ais.field(2).code !== 'D');
  for (const { lead } of blocks.named('RGS', 'AIS', 'TQ1')) lead.ignore(1);
  const minutes = timeSpan(sch.field(9), sch.field(10))?.minutes;
  const time = timeOf(sch, blocks, minutes);
  const reasonIsType = sch.field(7).at(3).peek() === 'HL70277' && !sch.has(8);
  const patients = list(...subjects.map(({ patient }) => patient?.reference));
  const participants = list(
    patients.map((actor) => participant({ actor })),
    blocks.named('AIG', 'AIL', 'AIP').flatMap(({ lead }) => resourceParticipants(lead, time.start)),
    contacts(sch),
  );
  const appointment: Extended<Appointment> = {
    resourceType: 'Appointment',
    extension: list(
      r5Extension('Appointment.subject', { valueReference: patients[0] }),
      noteExtensions(
        'Appointment',
        blocks.named('SCH', 'AIS', 'AIG', 'AIL', 'AIP').flatMap(({ notes }) => notes),
      ),
    ),
    identifier: list(ei(sch.field(1), 'PLAC'), ei(sch.field(2), 'FILL')),
    ...statusOf(sch, services[0]),
    serviceType: list(...services.map((ais) => concept(ais.field(3)))),
    appointmentType: concept(sch.field(reasonIsType ? 7 : 8), { table: 277 }),
    reasonCode: reasonIsType ? undefined : list(concept(sch.field(7), APPOINTMENT_REASON)),
    ...times(time, sch),
    minutesDuration: minutes && minutes >= 1 && minutes < 2 ** 31 ? Math.round(minutes) : undefined,
    participant: participants.length > 0 ? participants : [participant({ actor: ABSENT })],
  };
  const number = [sch.peek(2), sch.peek(1)].find(isUsable) ?? conversion.messageKey;
  // A blocked slot has no patient, and must still be found again.
  const entry = subject.patient
    ? subject.add(appointment, [number])
    : conversion.entries.add(appointment, [conversion.sender, number], 'update');
  appointment.basedOn = addOrders(sch, services, subject, appointment);
  if (sch.has(20)) {
    addProvenance(conversion, undefined, () => ({
      target: [entry.reference],
      agent: agents('enterer', sch.each(20, practitioner)),
    }));
  }
  return entry;
}
