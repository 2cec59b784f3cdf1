import type { HumanName } from '@medplum/fhirtypes';
import { type Extended, extension, list, withoutEmpty } from '../elements';
import type { Value } from '../field';
import { NAME_USE } from '../vocabulary';
import { codeOf } from './cwe';
import { dateRange, period } from './dtm';

/** Where a data type has the parts of a name. Given names, suffix and prefix follow the family name in all. */
export interface NameLayout {
  family: number;
  degree: number;
  use: number;
  range: number;
  /** The assembly order, which the dates and the professional suffix follow. */
  order: number;
}

const XPN: NameLayout = { family: 1, degree: 6, use: 7, range: 10, order: 11 };
const FAMILY_PARTS = ['own-prefix', 'own-name', 'partner-prefix', 'partner-name'];

export function nameIn(value: Value, layout: NameLayout): Extended<HumanName> | undefined {
  const text = (position: number) => value.at(position).text;
  const family = value.at(layout.family);
  const [use, _use] = codeOf(value.at(layout.use), NAME_USE);
  const familyParts = family.divide().length > 1 ? FAMILY_PARTS : [];
  return withoutEmpty({
    extension: [extension('humanname-assembly-order', { valueCode: value.at(layout.order).code })],
    use,
    _use,
    family: family.at(1).text,
    _family: {
      extension: familyParts.map((part, at) => extension(`humanname-${part}`, { valueString: family.at(at + 2).text })),
    },
    given: list(text(layout.family + 1), text(layout.family + 2)),
    prefix: list(text(layout.family + 4)),
    suffix: list(text(layout.family + 3), text(layout.degree), text(layout.order + 3)),
    period: period(value.at(layout.order + 1), value.at(layout.order + 2)) ?? dateRange(value.at(layout.range)),
  });
}

export function xpn(value: Value): HumanName | undefined {
  return value.isEmpty ? undefined : nameIn(value, XPN);
}

/** For elements that repeat, where what the person is called by can be a name of its own. */
export function xpnWithNickname(value: Value): HumanName[] {
  const calledBy = value.at(15).text;
  return list<HumanName>(xpn(value), calledBy ? { use: 'nickname', given: [calledBy] } : undefined);
}
