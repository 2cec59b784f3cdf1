// OBX-5, by the data type in OBX-2. What cannot be read as that type is kept as text, so that no result is lost.
import type { ObservationComponent } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { dateRange, dateTime, timeOfDay } from '../datatypes/dtm';
import { ed, rp, textAttachment } from '../datatypes/ed';
import { parseNumber, units } from '../datatypes/nm';
import { numericRange, structuredNumeric } from '../datatypes/sn';
import { ABSENT, list, ownUri, r5Extension } from '../elements';
import type { Segment, Value } from '../field';

export type Result = Omit<ObservationComponent, 'code'>;

/** The most characters that FHIR allows in a string. */
const LONGEST_STRING = 1024 * 1024;

function attached(valueAttachment: ReturnType<typeof ed>): Result | undefined {
  return valueAttachment && { extension: [r5Extension('Observation.valueAttachment', { valueAttachment })] };
}

/** A text has no element for its unit, and the unit must not be lost. */
function text(valueString: string | undefined, unit: Value): Result | undefined {
  if (!valueString) return undefined;
  if (valueString.length > LONGEST_STRING) return attached(textAttachment(valueString));
  return {
    extension: unit.isEmpty ? undefined : [{ url: ownUri('extension', 'units'), valueQuantity: units(unit) }],
    valueString,
  };
}

function typed(type: string, value: Value, unit: Value): Result | undefined {
  const partsOf = (count: number) =>
    list(
      ...value
        .divide()
        .slice(0, count)
        .map((part) => part.text),
    );
  const when = <T>(found: T | undefined, result: Result) => (found === undefined ? undefined : result);
  switch (type) {
    case 'NM':
      return structuredNumeric(value, unit);
    case 'SN':
      return structuredNumeric(value, unit) ?? text(list(partsOf(4), units(unit).unit).join(' '), unit.segment.nothing);
    case 'NR':
      return numericRange(value, unit);
    case 'VR':
      return text(partsOf(2).join('-'), unit);
    case 'CE':
    case 'CWE':
    case 'CNE':
    case 'CF':
    case 'IS':
    case 'ID': {
      const valueCodeableConcept = concept(value);
      return when(valueCodeableConcept, { valueCodeableConcept });
    }
    case 'DT':
    case 'DTM':
    case 'TS': {
      const valueDateTime = dateTime(value);
      return when(valueDateTime, { valueDateTime });
    }
    case 'TM': {
      const valueTime = timeOfDay(value.text);
      return when(valueTime, { valueTime });
    }
    case 'DR': {
      const valuePeriod = dateRange(value);
      return when(valuePeriod, { valuePeriod });
    }
    case 'ED':
      return attached(ed(value));
    case 'RP':
      return attached(rp(value));
    default:
      return text(value.formatted, unit);
  }
}

/** Each repetition is a point in time, with a number for each dimension. OBX gives no sampling period. */
function sampledData(obx: Segment): Result | undefined {
  const rows = obx.each(5, (row) => row.divide().map((cell) => cell.text));
  if (rows.flat().some((cell) => cell && parseNumber(cell) === undefined)) return undefined;
  const width = rows.reduce((widest, row) => Math.max(widest, row.length), 0);
  const data = rows.flatMap((row) => Array.from({ length: width }, (_, at) => row[at] ?? 'E')).join(' ');
  const origin = { value: 0, ...units(obx.field(6)) };
  return {
    valueSampledData: { origin, period: 0, ...{ _period: ABSENT }, dimensions: rows.length > 1 ? width : 1, data },
  };
}

/** One for each repetition, except that those of a text are its lines. */
export function results(obx: Segment): Result[] {
  const [type = '', unit] = [obx.field(2).code?.toUpperCase(), obx.field(6)];
  if (!obx.has(5)) return [];
  const whole =
    type === 'TX' || type === 'FT' ? text(obx.lines(5), unit) : type === 'NA' ? sampledData(obx) : undefined;
  if (whole) return [whole];
  return obx.each(5, (value) => {
    const result = typed(type, value, unit);
    if (result) return result;
    value.report('warning', 'UNREADABLE_VALUE', 'is not of the type that OBX-2 names, and is kept as text');
    return text(value.formatted, unit);
  });
}
