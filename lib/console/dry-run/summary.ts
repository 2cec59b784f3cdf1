// What the results of a dry run add up to. The editor bundles this file.
import type { MessageResult, Trial } from './shapes';

/** Something that is true of some of the messages. */
export interface Group {
  label: string;
  results: MessageResult[];
}

const OUTCOME_LABELS: Record<Trial['outcome'], string> = {
  delivered: 'Would be sent',
  unconfirmed: 'Would be sent, unconfirmed',
  filtered: 'Would be filtered',
  held: 'Would wait in the flow',
  failed: 'Would fail',
};

export const outcomeLabel = ({ outcome }: MessageResult): string => OUTCOME_LABELS[outcome];

/** Each once. `OBX[2]-5` counts as `OBX-5`. */
export function changesOf({ outcome, outcomeBefore, outputs }: MessageResult): string[] {
  const changes = outputs.flatMap(({ name, change, differences = [] }) => {
    if (change === 'new') return `"${name}" gets a new message`;
    if (change === 'missing') return `"${name}" loses a message`;
    return change === 'changed' ? differences.map(({ path }) => `${path.replace(/\[\d+\]/g, '')} changes`) : [];
  });
  if (outcomeBefore && outcomeBefore !== outcome) changes.unshift(`Outcome goes from ${outcomeBefore} to ${outcome}`);
  return [...new Set(changes)];
}

/** The largest first. */
export function groupsOf(results: MessageResult[], labelsOf: (result: MessageResult) => string[]): Group[] {
  const groups = new Map<string, Group>();
  for (const result of results) {
    for (const label of labelsOf(result)) {
      const group = groups.get(label) ?? { label, results: [] };
      groups.set(label, group);
      group.results.push(result);
    }
  }
  return [...groups.values()].sort((a, b) => b.results.length - a.results.length);
}
