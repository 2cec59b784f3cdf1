// TQ, the field that the TQ1 segment replaced.
import type { Duration, Quantity, Timing } from '@medplum/fhirtypes';
import { UCUM, withoutEmpty } from '../elements';
import type { Value } from '../field';
import { REPEAT_PATTERN } from '../vocabulary';
import { concept } from './cwe';
import { period, timeOfDay } from './dtm';
import { type TimeSpan, cq, parseTimeSpan, wholeNumber } from './nm';

/** What a TQ or a TQ1 says of an order. */
export interface QuantityTiming {
  quantity?: Quantity;
  timing?: Timing;
  priority: Value;
  text?: string;
}

export function duration(span: TimeSpan | undefined): Duration | undefined {
  return span && { value: span.value, unit: span.unit, system: UCUM, code: span.unit };
}

/** Nothing, unless each of the times that commas divide can be read. */
export function timesOfDay(value: Value): string[] | undefined {
  const times = value.peek()?.split(',').map(timeOfDay);
  if (!times?.every((time) => time !== undefined)) return undefined;
  value.markUsed();
  return times;
}

/** TQ.3 is a letter for the unit and then the amount, such as `D7`. */
function serviceDuration(value: Value): Duration | undefined {
  const [, unit, amount] = /^([SMHDWL])(\d+)$/.exec(value.peek() ?? '') ?? [];
  if (unit) value.markUsed();
  return duration(parseTimeSpan(amount, unit));
}

export function tq(value: Value): QuantityTiming | undefined {
  if (value.isEmpty) return undefined;
  const boundsPeriod = period(value.at(4), value.at(5));
  return {
    quantity: cq(value.at(1)),
    timing: withoutEmpty<Timing>({
      repeat: {
        boundsPeriod,
        boundsDuration: boundsPeriod ? undefined : serviceDuration(value.at(3)),
        count: wholeNumber(value.at(12), 1),
        timeOfDay: timesOfDay(value.at(2).at(2)),
      },
      code: concept(value.at(2).at(1), REPEAT_PATTERN),
    }),
    priority: value.at(6),
    text: value.at(8).text,
  };
}
