import type { Fault, Finding } from '../errors';
import type { Composer } from './composer';
import { hasWildcard, tryParsePath } from './path';

/** HL7 table 0357. */
const CONDITIONS = new Map([
  ['0', 'Message accepted'],
  ['100', 'Segment sequence error'],
  ['101', 'Required field missing'],
  ['102', 'Data type error'],
  ['103', 'Table value not found'],
  ['104', 'Value too long'],
  ['200', 'Unsupported message type'],
  ['201', 'Unsupported event code'],
  ['202', 'Unsupported processing id'],
  ['203', 'Unsupported version id'],
  ['204', 'Unknown key identifier'],
  ['205', 'Duplicate key identifier'],
  ['206', 'Application record locked'],
  ['207', 'Application internal error'],
]);

const CONDITION_OF_FAULT = new Map([
  ['EMPTY_MESSAGE', '100'],
  ['NO_MSH', '100'],
  ['HEADER_TOO_LONG', '100'],
  ['MISSING_FIELD', '101'],
  ['BAD_DELIMITERS', '102'],
  ['SEQUENCE_INVALID', '102'],
  ['BAD_ENCODING', '102'],
  ['BAD_DATE', '102'],
  ['SHIFTED_HEADER', '102'],
  ['UNKNOWN_CHARSET', '103'],
  ['WRONG_PARTY', '103'],
  ['MISSING_TYPE', '200'],
  ['UNEXPECTED_ACK', '200'],
  ['WRONG_PROCESSING_ID', '202'],
  ['WRONG_VERSION', '203'],
]);

const SEVERITIES = { error: 'E', warning: 'W', info: 'I' };
/** Keeps the answer to a thoroughly wrong message small enough for its sender to take. */
const MOST_PROBLEMS = 100;

export type Problem = Required<Finding>;

/** The error and the findings as one list, errors first. They may come from a flow, so nothing is taken on trust. */
export function problemsOf(error: Fault | undefined, findings: Finding[] | undefined): Problem[] {
  const problems = (Array.isArray(findings) ? findings : []).filter(Boolean).map((finding): Problem => ({
    severity: Object.hasOwn(SEVERITIES, finding.severity) ? finding.severity : 'error',
    text: String(finding.text ?? ''),
    location: String(finding.location ?? ''),
    code: String(finding.code ?? ''),
  }));
  const errors = problems.filter(({ severity }) => severity === 'error');
  // A validator's error only repeats or sums up its findings.
  if (error && !(errors[0]?.text && String(error.text).startsWith(errors[0].text))) {
    const text = String(error.text ?? '');
    const location = /^[A-Z][A-Z0-9]{2}(\[\d+\])?-\d+/.exec(text)?.[0] ?? '';
    errors.unshift({ severity: 'error', text, location, code: String(error.code ?? '') });
  }
  return [...errors, ...problems.filter(({ severity }) => severity !== 'error')].slice(0, MOST_PROBLEMS);
}

function conditionOf({ code, severity }: Problem, rank: number): string {
  if (code === '104' && rank < 270) return '102';
  if (CONDITIONS.has(code)) return code;
  return CONDITION_OF_FAULT.get(code) ?? (severity === 'error' ? '207' : '0');
}

/** Segment, its occurrence, field, repetition, component and subcomponent. */
function locationOf({ location }: Problem): string[] {
  const path = tryParsePath(location);
  if (!path?.segment || hasWildcard(path)) return [];
  const { segment, occurrence, field, repetition, component, subcomponent } = path;
  const positions = [occurrence || 1, field, repetition || (component && 1), component, subcomponent];
  return [segment, ...positions.map((position) => (position ? String(position) : ''))];
}

/** Before 2.5, one ERR whose first field repeats; from 2.5, an ERR for each problem. */
export function errSegments(problems: Problem[], rank: number, write: Composer): string {
  if (problems.length === 0) return '';
  if (rank < 250) {
    const entries = problems.map((problem) => {
      const [segment = '', occurrence = '', field = ''] = locationOf(problem);
      const code = write.subcomponents([conditionOf(problem, rank), write.text(problem.text), 'HL70357']);
      return write.components([segment, occurrence, field, code]);
    });
    return write.segment(['ERR', write.repetitions(entries)]);
  }
  const segments = problems.map((problem) => {
    const condition = conditionOf(problem, rank);
    return write.segment([
      'ERR',
      '',
      write.components(locationOf(problem)),
      write.components([condition, CONDITIONS.get(condition) ?? '', 'HL70357']),
      SEVERITIES[problem.severity],
      CONDITIONS.has(problem.code) ? '' : write.text(problem.code),
      '',
      '',
      write.text(problem.text.slice(0, 250)),
    ]);
  });
  return segments.join('');
}
