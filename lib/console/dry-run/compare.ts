// What a flow would send now, beside what it sent then.
import { V2Message, type V2Difference } from '../../v2';
import { shortened } from '../differences';
import type { Comparison, Output } from './shapes';

/** A copy in the store. */
export type Sent = Omit<Output, 'node'>;

const LONGEST_TEXT = 20_000;
const MOST_DIFFERENCES = 500;
const WHOLE = '(whole text)';
const ONE_V2_MESSAGE = /^MSH(?![^]*[\r\n]MSH)/;

function fieldsThatDiffer(before: string, after: string): V2Difference[] | undefined {
  if (!ONE_V2_MESSAGE.test(before) || !ONE_V2_MESSAGE.test(after)) return undefined;
  try {
    return V2Message.diff(V2Message.parse(before), V2Message.parse(after));
  } catch {
    return undefined;
  }
}

/** Field by field between two v2 messages, and otherwise as a whole. */
export function differencesBetween(before: string, after: string): V2Difference[] {
  return before === after ? [] : (fieldsThatDiffer(before, after) ?? [{ path: WHOLE, before, after }]);
}

function comparison({ name, text }: Sent, change: Comparison['change'], differences?: V2Difference[]): Comparison {
  return {
    name,
    change,
    differences: differences?.slice(0, MOST_DIFFERENCES).map(shortened),
    text: text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text,
  };
}

/** Within a queue, equal messages are paired first, so that one dropped part of a split does not shift the rest. */
export function compareOutputs(received: string, sent: Sent[], outputs: Output[]): Comparison[] {
  const unpaired = [...sent];
  function take({ channel }: Output, text?: string): Sent | undefined {
    const at = unpaired.findIndex((one) => one.channel === channel && one.text === (text ?? one.text));
    return at < 0 ? undefined : unpaired.splice(at, 1)[0];
  }
  const equals = outputs.map((output) => take(output, output.text));
  const compared = outputs.map((output, at) => {
    const before = equals[at] ?? take(output);
    if (!before) return comparison(output, output.channel ? 'new' : 'unknown', fieldsThatDiffer(received, output.text));
    const differences = differencesBetween(before.text, output.text);
    return comparison(output, differences.length > 0 ? 'changed' : 'same', differences);
  });
  return [...compared, ...unpaired.map((one) => comparison(one, 'missing'))];
}
