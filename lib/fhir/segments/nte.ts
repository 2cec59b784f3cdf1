import type { Annotation, Attachment, Extension } from '@medplum/fhirtypes';
import { codedText, concept } from '../datatypes/cwe';
import { dateTime } from '../datatypes/dtm';
import { textAttachment } from '../datatypes/ed';
import { practitioner } from '../datatypes/xcn';
import { extension, list, r5Extension } from '../elements';
import type { Segment } from '../field';

function textOf(nte: Segment): string | undefined {
  nte.ignore(1);
  return nte.lines(3) ?? (nte.each(9, codedText).join('\n') || undefined);
}

export function annotations(notes: Segment[]): Annotation[] {
  return notes.flatMap((nte) => {
    const text = textOf(nte);
    if (!text) return [];
    return {
      extension: [
        extension('annotationType', { valueCodeableConcept: concept(nte.field(4), { table: 364 }) }),
        ...nte.each(9, (code) => extension('alternate-codes', { valueCodeableConcept: concept(code) })),
      ],
      authorReference: practitioner(nte.field(5)),
      time: dateTime(nte.field(6)),
      text,
    };
  });
}

/** For the resources that have no notes before R5. As the guide has it, a note's codes follow it. */
export function noteExtensions(resourceType: 'Appointment' | 'DiagnosticReport', notes: Segment[]): Extension[] {
  return annotations(notes).flatMap(({ extension: codes, ...valueAnnotation }) =>
    list(r5Extension(`${resourceType}.note`, { valueAnnotation }), codes),
  );
}

export function noteAttachment(nte: Segment): Attachment | undefined {
  nte.ignore(1);
  const text = list(nte.lines(3), nte.each(9, codedText)).join('\n');
  return text ? { ...textAttachment(text), title: 'Note' } : undefined;
}
