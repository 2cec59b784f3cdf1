import type { Specimen } from '@medplum/fhirtypes';
import { codeOf, concept } from '../datatypes/cwe';
import { cx } from '../datatypes/cx';
import { dateRange, dateTime } from '../datatypes/dtm';
import { ei, eip, eipReference } from '../datatypes/ei';
import { cq } from '../datatypes/nm';
import { type Extended, list } from '../elements';
import type { Segment } from '../field';
import { COLLECTION_METHOD, SPECIMEN_STATUS } from '../vocabulary';

/** `fromOrder` is what OBR says of the specimen, which fills in what SPM does not. */
export function specimen(spm: Segment, fromOrder: Specimen): Extended<Specimen> {
  spm.ignore(1);
  const [status, _status] = codeOf(spm.field(20), SPECIMEN_STATUS);
  const collected = dateRange(spm.field(17));
  const { collection } = fromOrder;
  const [containerType, additives] = [concept(spm.field(27)), spm.each(6, (value) => concept(value, { table: 371 }))];
  const [accessionIdentifier, ...otherAccessions] = spm.each(30, cx);
  const containers = additives.map((additiveCodeableConcept) => ({ type: containerType, additiveCodeableConcept }));
  return {
    ...fromOrder,
    identifier: list(eip(spm.field(2)), otherAccessions, spm.each(31, cx), ei(spm.field(32), 'SHIP')),
    accessionIdentifier,
    status,
    _status,
    type: concept(spm.field(4), { table: 487 }) ?? fromOrder.type,
    receivedTime: dateTime(spm.field(18)) ?? fromOrder.receivedTime,
    parent: spm.each(3, eipReference),
    collection: {
      ...collection,
      ...(collected && {
        collectedPeriod: collected.end ? collected : undefined,
        collectedDateTime: collected.end ? undefined : collected.start,
      }),
      quantity: cq(spm.field(12)) ?? collection?.quantity,
      method: concept(spm.field(7), COLLECTION_METHOD),
      bodySite: concept(spm.field(8)) ?? collection?.bodySite,
    },
    container: containers.length > 0 ? containers : [{ ...fromOrder.container?.[0], type: containerType }],
    condition: list(
      fromOrder.condition,
      spm.each(24, (value) => concept(value, { table: 493 })),
    ),
    note: list(
      fromOrder.note,
      spm.each(14, ({ text }) => (text ? { text } : undefined)),
    ),
  };
}
