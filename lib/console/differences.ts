// What a flow changed between a stored message and one that it led to.
import type { Store } from '../store/store';
import { V2Message, type V2Difference } from '../v2';
import type { Caller } from './deployment';
import type { Differences } from './shapes';
import { namesIn, openContent, v2MessageOf } from './viewing';

const LONGEST_VALUE = 2000;
const LEAD_IN = 100;

/** Of a document, only the part where the two begin to differ. */
export function shortened({ path, before, after }: V2Difference): V2Difference {
  if (Math.max(before.length, after.length) <= LONGEST_VALUE) return { path, before, after };
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  const start = Math.max(0, same - LEAD_IN);
  const cut = (text: string) =>
    `${start > 0 ? '…' : ''}${text.slice(start, start + LONGEST_VALUE)}${text.length > start + LONGEST_VALUE ? '…' : ''}`;
  return { path, before: cut(before), after: cut(after) };
}

export async function differencesOf(store: Store, from: number, to: number, { user }: Caller): Promise<Differences> {
  const before = v2MessageOf(await openContent(store, from, user, 'view'));
  const after = v2MessageOf(await openContent(store, to, user, 'view'));
  const names = { ...namesIn(before.toString()), ...namesIn(after.toString()) };
  return { differences: V2Message.diff(before, after).map(shortened), names };
}
