import type { Procedure } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { dateTime, hasTime, shifted } from '../datatypes/dtm';
import { ei } from '../datatypes/ei';
import { wholeNumber } from '../datatypes/nm';
import { pl } from '../datatypes/pl';
import { practitioner } from '../datatypes/xcn';
import { SNOMED, fixedConcept, list } from '../elements';
import type { Segment } from '../field';
import type { Subject } from '../subject';

export function addProcedure(pr1: Segment, subject: Subject): void {
  const code = concept(pr1.field(3));
  const start = dateTime(pr1.field(5));
  const end = hasTime(start) ? shifted(start, wholeNumber(pr1.field(7), 0)) : undefined;
  const parent = ei(pr1.field(25));
  const performers = (field: number, job?: string) =>
    pr1.each(field, practitioner).map((actor) => ({ function: job ? fixedConcept(SNOMED, job) : undefined, actor }));
  const procedure: Procedure = {
    resourceType: 'Procedure',
    identifier: list(ei(pr1.field(19))),
    partOf: parent && [{ type: 'Procedure', identifier: parent }],
    status: pr1.field(20).code === 'D' ? 'entered-in-error' : 'unknown',
    category: concept(pr1.field(6), { table: 230 }),
    code: { ...code, text: code?.text ?? pr1.field(4).text },
    subject: subject.reference,
    encounter: subject.encounter?.reference,
    ...(end ? { performedPeriod: { start, end } } : { performedDateTime: start }),
    performer: list(performers(8, '88189002'), performers(11, '304292004'), performers(12)),
    location: pl(pr1.field(23)),
    reasonCode: list(concept(pr1.field(15))),
  };
  const identity = pr1.peek(19)
    ? [pr1.peek(19)]
    : [subject.encounter?.key, pr1.peek(3) ?? procedure.code?.text, pr1.peek(5)];
  subject.add(procedure, identity);
}
