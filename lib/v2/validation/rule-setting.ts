// A site's own rules, as the form holds them. The editor bundles this file, so it imports nothing from Node.
import type { Setting } from '../../settings';
import { type Path, tryParsePath } from '../path';

export interface WrittenRule {
  path: string;
  check: string;
  value?: string;
}

export interface Rule {
  path: Path;
  /** Undefined if the rule only requires a value. */
  demand?: Demand;
}

interface Demand {
  code: string;
  text: string;
  test(value: string): boolean;
}

/** Each gives what a value must be like, or says why the rule's own value will not do. */
const DEMANDS: Record<string, (written: string) => Demand | string> = {
  values(written) {
    const values = written.split(',').map((value) => value.trim());
    return { code: '103', text: `is not one of ${values.join(', ')}`, test: (value) => values.includes(value) };
  },
  pattern(written) {
    try {
      const pattern = new RegExp(`^(?:${new RegExp(written).source})$`);
      return { code: '102', text: `does not match ${written}`, test: (value) => pattern.test(value) };
    } catch {
      return 'The pattern is not a regular expression';
    }
  },
  length(written) {
    const [, least = '0', most] = /^(?:(\d+) *- *)?(\d+)$/.exec(written) ?? [];
    if (!most || Number(least) > Number(most)) return 'The length must be a number such as 20, or a range such as 6-10';
    const text = least === '0' ? `is longer than ${most} characters` : `is not ${least} to ${most} characters long`;
    return { code: '104', text, test: ({ length }) => length >= Number(least) && length <= Number(most) };
  },
};

/** The rule, or what is wrong with it. */
export function readRule({ path: writtenPath, check, value }: WrittenRule): Rule | string {
  const path = tryParsePath(String(writtenPath ?? '').toUpperCase());
  if (!path?.segment) return 'The path must be one such as PID-3.1 or OBX[*]-11';
  if (check === 'required') return { path };
  if (!Object.hasOwn(DEMANDS, check)) return 'The check must be required, values, pattern or length';
  if (!path.field) return 'The path must name a field';
  const written = String(value ?? '').trim();
  const demand = (written && DEMANDS[check]?.(written)) || 'The rule needs a value';
  return typeof demand === 'string' ? demand : { path, demand };
}

export const rulesSetting: Setting<Rule[]> = {
  fallback: [],
  expects: 'a list of rules, each with a path, a check and the value that the check needs',
  parse(value) {
    if (!Array.isArray(value)) return undefined;
    const rules = value.map((written: WrittenRule | null) => (written ? readRule(written) : ''));
    return rules.every((rule) => typeof rule !== 'string') ? rules : undefined;
  },
};
