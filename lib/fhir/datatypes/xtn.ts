import type { ContactPoint } from '@medplum/fhirtypes';
import { ABSENT, type Extended, extension, list } from '../elements';
import type { Value } from '../field';
import { TELECOM_SYSTEM, TELECOM_USE } from '../vocabulary';
import { codeOf } from './cwe';
import { period } from './dtm';
import { wholeNumber } from './nm';

/** `fieldUse` is what the field says of a number that does not say itself. */
export function xtn(value: Value, fieldUse?: ContactPoint['use']): Extended<ContactPoint> | undefined {
  const [country, area, local, extra] = [5, 6, 7, 8].map((position) => value.at(position).text);
  const [equipment, keptEquipment] = codeOf(value.at(3), TELECOM_SYSTEM);
  const hasNumber = local || !value.at(1).isEmpty || !value.at(12).isEmpty;
  const isEmail = equipment === 'email' || (!value.at(4).isEmpty && (!hasNumber || value.at(3).isEmpty));
  const assembled =
    local && list(country && `+${country.replace(/^\+/, '')}`, area, local, extra && `X${extra}`).join(' ');
  const text = (isEmail ? value.at(4).text : undefined) ?? value.at(12).text ?? assembled ?? value.at(1).text;
  if (!text) return undefined;
  const system = equipment ?? (isEmail && !keptEquipment ? 'email' : undefined);
  const [use, _use] = codeOf(value.at(2), TELECOM_USE);
  return {
    extension: [
      extension('contactpoint-country', { valueString: country }),
      extension('contactpoint-area', { valueString: area }),
      extension('contactpoint-local', { valueString: local }),
      extension('contactpoint-extension', { valueString: extra }),
    ],
    system,
    _system: system ? undefined : (keptEquipment ?? ABSENT),
    value: text,
    use: value.at(3).peek() === 'CP' ? 'mobile' : value.at(2).isEmpty ? fieldUse : use,
    _use,
    rank: wholeNumber(value.at(18), 1),
    period: period(value.at(13), value.at(14)),
  };
}
