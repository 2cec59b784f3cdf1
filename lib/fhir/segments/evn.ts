import type { Location, Reference } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { dateTime, instant } from '../datatypes/dtm';
import { hdIdentifiers } from '../datatypes/hd';
import { practitioner } from '../datatypes/xcn';
import { list } from '../elements';
import type { Segment } from '../field';
import { addProvenance } from '../provenance';
import { EVENT_REASON } from '../vocabulary';
import { responsibleOrganization } from './msh';

export function addEvent(evn: Segment, msh: Segment, target: Reference[]): void {
  const { conversion } = evn;
  evn.ignore(1);
  addProvenance(conversion, instant(evn.field(2)), () => {
    const operators = evn.each(5, (xcn) => practitioner(xcn));
    const identifier = hdIdentifiers(evn.field(7));
    const facility: Location = { resourceType: 'Location', identifier, name: evn.field(7).at(1).text };
    return {
      target,
      occurredDateTime: dateTime(evn.field(6)),
      location: identifier.length > 0 ? conversion.addShared(facility) : undefined,
      reason: list(concept(evn.field(4), EVENT_REASON)),
      activity: { text: `event - ${conversion.type}^${conversion.event}` },
      agent: (operators.length > 0 ? operators : list(responsibleOrganization(msh))).map((who) => ({ who })),
    };
  });
}
