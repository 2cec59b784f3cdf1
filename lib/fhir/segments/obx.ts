import type { Device, Extension, Observation, ObservationReferenceRange } from '@medplum/fhirtypes';
import { alternateCodes, codeOf, codedOrganization, concept } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { ei, eipReference } from '../datatypes/ei';
import { parseNumber } from '../datatypes/nm';
import { rangeLimits } from '../datatypes/sn';
import { xad } from '../datatypes/xad';
import { practitioner, role } from '../datatypes/xcn';
import { organization } from '../datatypes/xon';
import { ABSENT, type Extended, extension, fixedConcept, list, r5Extension, terminology, v2Table } from '../elements';
import type { Entry } from '../entries';
import type { Segment, Value } from '../field';
import type { Block } from '../outline';
import type { Subject } from '../subject';
import { INTERPRETATION, OBSERVATION_TYPE, RESULT_STATUS } from '../vocabulary';
import { annotations } from './nte';
import { results } from './obx-value';
import { addObservationsParticipants } from './prt';

const RESPONSIBLE_OBSERVER = [fixedConcept(terminology('practitioner-role'), 'responsibleObserver')];
const MEDICAL_DIRECTOR = [fixedConcept(v2Table(912), 'MDIR')];

function subId(og: Value): Extension {
  const parts: Extension[] = [
    { url: 'original-sub-identifier', valueString: og.at(1).text },
    { url: 'group', valueDecimal: parseNumber(og.at(2).text) },
    { url: 'sequence', valueDecimal: parseNumber(og.at(3).text) },
    { url: 'identifier', valueString: og.at(4).text },
  ];
  return extension('observation-v2-subid', { extension: parts });
}

/** Most results have none of these, so none is made in vain. */
function extensions(obx: Segment): Extension[] {
  const coded = (name: string, table: number) => (value: Value) =>
    extension(name, { valueCodeableConcept: concept(value, { table }) });
  return list(
    obx.each(4, subId),
    obx.each(10, coded('observation-nature-of-abnormal-test', 80)),
    obx.each(19, (value) => extension('observation-analysis-date-time', { valueDateTime: dateTime(value) })),
    obx.each(30, coded('observation-structure-type', 937)),
  );
}

function performers(obx: Segment): Observation['performer'] {
  const laboratory = obx.has(23) ? organization(obx.field(23), () => ({ address: obx.each(24, xad) })) : undefined;
  const director = practitioner(obx.field(25));
  return list<NonNullable<Observation['performer']>[number]>(
    obx.each(16, (xcn) => role(xcn, { practitioner: practitioner(xcn), code: RESPONSIBLE_OBSERVER })),
    obx.each(15, codedOrganization),
    director
      ? role(obx.nothing, { practitioner: director, organization: laboratory, code: MEDICAL_DIRECTOR })
      : laboratory,
  );
}

function referenceRange(obx: Segment, isNumeric: boolean): ObservationReferenceRange[] | undefined {
  const text = obx.lines(7)?.trim();
  return text ? [{ ...(isNumeric ? rangeLimits(text, obx.field(6)) : undefined), text }] : undefined;
}

function addSpecimens(obx: Segment, observation: Observation): void {
  const specimens = obx.each(33, eipReference);
  if (specimens.length === 1) observation.specimen = specimens[0];
  else
    observation.extension?.push(
      ...specimens.map((valueReference) => r5Extension('Observation.specimen', { valueReference })),
    );
}

/** What an observation is part of: a report, an order, a specimen or a vaccination. */
export interface Owner {
  key: string;
  /** OBR-7, which holds for a result that has no time of its own. */
  observedAt?: string;
}

export function addObservation(block: Block, subject: Subject, owner?: Owner): Entry<Observation> {
  const obx = block.lead;
  obx.ignore(1);
  const code = concept(obx.field(3)) ?? obx.missing(3, ABSENT);
  const [status, keptStatus] = codeOf(obx.field(11), RESULT_STATUS);
  const statusCode = obx.peek(11);
  const values = results(obx);
  const [value] = values.length === 1 ? values : [];
  const equipment = obx.each(18, ei);
  const absence = statusCode === 'N' ? 'not-asked' : obx.whole(5).isNull ? 'unknown' : undefined;
  const observation: Extended<Observation> = {
    resourceType: 'Observation',
    extension: undefined,
    identifier: list(ei(obx.field(21), 'FILL')),
    status: status ?? 'unknown',
    _status: statusCode === 'X' ? alternateCodes(obx.field(11), RESULT_STATUS.table) : keptStatus,
    category: list(concept(obx.field(29), OBSERVATION_TYPE)),
    code,
    subject: subject.patient?.reference,
    encounter: subject.encounter?.reference,
    effectiveDateTime: obx.has(14) ? dateTime(obx.field(14)) : owner?.observedAt,
    performer: performers(obx),
    dataAbsentReason:
      absence && values.length === 0 ? fixedConcept(terminology('data-absent-reason'), absence) : undefined,
    interpretation: obx.each(8, (flag) => concept(flag, INTERPRETATION)),
    note: annotations(block.notes),
    bodySite: concept(obx.field(20), { table: 163 }),
    method: concept(obx.field(17)),
    device:
      equipment.length > 0
        ? obx.conversion.addShared<Device>({ resourceType: 'Device', identifier: equipment })
        : undefined,
  };
  Object.assign(observation, value).extension = list(value?.extension, extensions(obx));
  const range = referenceRange(
    obx,
    values.some(({ valueQuantity }) => valueQuantity),
  );
  if (values.length > 1) observation.component = values.map((result) => ({ code, ...result, referenceRange: range }));
  else observation.referenceRange = range;
  addSpecimens(obx, observation);
  addObservationsParticipants(block.participations, observation);

  // Not the set ID: a correction often holds only the results that changed, and counts them anew.
  const what = [obx.peek(3) ?? obx.field(3).peek(), obx.field(4).peek()];
  const when = owner?.key ?? obx.peek(14) ?? subject.encounter?.key ?? obx.conversion.messageKey;
  // Status U makes a result final without sending it again, so an update would erase its value.
  const lacksValue = statusCode === 'U' && values.length === 0;
  if (lacksValue)
    obx.conversion.report(
      'warning',
      'NOT_MAPPED',
      `${obx.path}-11`,
      "comes without the value, so the server's result is left as it is",
    );
  return subject.add(observation, [when, ...what], lacksValue ? 'create' : 'update');
}
