import type { Timing, TimingRepeat } from '@medplum/fhirtypes';
import { concept } from '../datatypes/cwe';
import { period, shifted } from '../datatypes/dtm';
import { cq, timeSpan, wholeNumber } from '../datatypes/nm';
import { type QuantityTiming, duration, timesOfDay } from '../datatypes/tq';
import { list, withoutEmpty } from '../elements';
import type { Segment, Value } from '../field';
import { REPEAT_PATTERN } from '../vocabulary';

const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
const EVENTS = ['HS', 'AC', 'PC', 'ACM', 'ACD', 'ACV', 'PCM', 'PCD', 'PCV'] as const;

const spanOf = (value: Value) => timeSpan(value.at(1), value.at(2));

/** The duration gives the end that the message leaves out. */
export function bounds(tq1: Segment): Pick<TimingRepeat, 'boundsPeriod' | 'boundsDuration'> {
  const { start, end } = period(tq1.field(7), tq1.field(8)) ?? {};
  if (start && end) return { boundsPeriod: { start, end } };
  const span = spanOf(tq1.field(6));
  if (!start && !end) return { boundsDuration: duration(span) };
  return {
    boundsPeriod: {
      start: start ?? shifted(end, span?.minutes && -span.minutes),
      end: end ?? shifted(start, span?.minutes),
    },
  };
}

/** FHIR takes either times of day or events such as meals, and an offset only from an event. */
function times(tq1: Segment, rpt: Value): TimingRepeat {
  const timeOfDay = tq1.each(4, timesOfDay).flat();
  const event = EVENTS.find((code) => code === rpt.at(8).peek());
  if (timeOfDay.length > 0 || !event) return { timeOfDay };
  rpt.at(8).markUsed();
  const minutes = (timeSpan(rpt.at(9), rpt.at(10)) ?? spanOf(tq1.field(5)))?.minutes;
  return { when: [event], offset: minutes !== undefined && minutes < 2 ** 31 ? Math.round(minutes) : undefined };
}

function daysOfWeek(rpt: Value): TimingRepeat['dayOfWeek'] {
  if (rpt.at(2).peek() !== 'DW') return undefined;
  const first = wholeNumber(rpt.at(3), 1);
  return first ? DAYS.slice(first - 1, wholeNumber(rpt.at(4), 1) ?? first) : undefined;
}

export function quantityTiming(tq1: Segment): QuantityTiming {
  tq1.ignore(1);
  const rpt = tq1.field(3);
  const [interval, each] = [timeSpan(rpt.at(5), rpt.at(6)), spanOf(tq1.field(13))];
  return {
    quantity: cq(tq1.field(2)),
    timing: withoutEmpty<Timing>({
      repeat: {
        ...bounds(tq1),
        count: wholeNumber(tq1.field(14), 1),
        duration: each?.value,
        durationUnit: each?.unit,
        period: interval?.value,
        periodUnit: interval?.unit,
        dayOfWeek: daysOfWeek(rpt),
        ...times(tq1, rpt),
      },
      code: concept(rpt.at(1), REPEAT_PATTERN),
    }),
    priority: tq1.field(9),
    text: list(tq1.field(10).text, tq1.field(11).text).join('\n'),
  };
}
