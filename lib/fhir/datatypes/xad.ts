import type { Address } from '@medplum/fhirtypes';
import { extension, list, withoutEmpty } from '../elements';
import type { Value } from '../field';
import { ADDRESS_USE } from '../vocabulary';
import { alternateCodes, codedText, translate } from './cwe';
import { dateRange, period } from './dtm';

export function xad(value: Value): Address | undefined {
  if (value.isEmpty) return undefined;
  const [street, kind] = [value.at(1), value.at(7)];
  const use = translate(kind, ADDRESS_USE);
  return withoutEmpty<Address>({
    extension: list(
      use ? undefined : alternateCodes(kind, ADDRESS_USE.table).extension,
      extension('iso21090-AD-use', { valueCode: kind.peek() === 'HV' ? 'HV' : undefined }),
      extension('iso21090-ADXP-censusTract', { valueString: codedText(value.at(10)) }),
    ),
    use,
    type: kind.peek() === 'M' || kind.peek() === 'SH' ? 'postal' : undefined,
    line: list(street.at(1).text, street.at(2).text, street.at(3).text, value.at(2).text, value.at(19).text),
    city: value.at(3).text,
    district: codedText(value.at(9)),
    state: value.at(4).text,
    postalCode: value.at(5).text,
    country: value.at(6).code,
    period: period(value.at(13), value.at(14)) ?? dateRange(value.at(12)),
  });
}
