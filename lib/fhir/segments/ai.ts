// What an appointment needs: a service (AIS), a general resource (AIG), a location (AIL) or a person (AIP).
import type { AppointmentParticipant, Period } from '@medplum/fhirtypes';
import { codeOf, codedIdentifiers, concept } from '../datatypes/cwe';
import { dateTime, shifted } from '../datatypes/dtm';
import { timeSpan } from '../datatypes/nm';
import { pl } from '../datatypes/pl';
import { practitioner } from '../datatypes/xcn';
import { ABSENT, type Extended, list, withoutEmpty } from '../elements';
import type { Segment, Value } from '../field';
import { PARTICIPANT_STATUS } from '../vocabulary';

/** Where the start is. The offset, the duration, their units, a substitution code and the status follow it. */
const startField = ({ name }: Segment) => (name === 'AIS' ? 4 : name === 'AIG' ? 8 : 6);

export const statusField = (segment: Segment) => segment.field(startField(segment) + 6);

/** An offset counts from the appointment's start. */
export function periodOf(segment: Segment, appointmentStart: string | undefined): Period {
  const at = startField(segment);
  const minutes = (field: number) => timeSpan(segment.field(field), segment.field(field + 1))?.minutes;
  const start = dateTime(segment.field(at)) ?? (appointmentStart && shifted(appointmentStart, minutes(at + 1)));
  const from = start ?? appointmentStart;
  return { start, end: from && shifted(from, minutes(at + 3)) };
}

/** FHIR needs a status, and has none for "not known". */
export function participant(
  content: Omit<AppointmentParticipant, 'status'>,
  fillerStatus?: Value,
): Extended<AppointmentParticipant> {
  const [status, kept] = fillerStatus ? codeOf(fillerStatus, PARTICIPANT_STATUS) : [];
  return { ...content, status: status ?? 'needs-action', _status: status ? undefined : (kept ?? ABSENT) };
}

function actors(segment: Segment): AppointmentParticipant['actor'][] {
  if (segment.name === 'AIP') return segment.each(3, practitioner);
  if (segment.name === 'AIL') return segment.each(3, pl);
  // Nothing says whether a general resource is a device, a room or a team.
  return segment.each(3, (cwe) => withoutEmpty({ identifier: codedIdentifiers(cwe)[0], display: cwe.at(2).text }));
}

export function resourceParticipants(segment: Segment, appointmentStart: string | undefined): AppointmentParticipant[] {
  segment.ignore(1);
  if (segment.field(2).code === 'D') return [];
  const type = list(concept(segment.field(4)));
  const named = actors(segment);
  const period = periodOf(segment, appointmentStart);
  return (named.length === 0 && type.length > 0 ? [undefined] : named).map((actor) =>
    participant({ type, actor, period }, statusField(segment)),
  );
}
