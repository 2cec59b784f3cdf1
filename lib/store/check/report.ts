// What a check or a salvage found. It names messages by id alone, so it holds no patient data.

export interface Report {
  /** How many messages could be read. */
  messages: number;
  /** By table, the ids that lie in pages which cannot be read. Not each of them need have had a row. */
  unreadable: Record<string, number[]>;
  /** Messages whose body is missing, or differs from its digest. */
  damaged: number[];
  /** What a salvage put in the error queue. */
  setAside: number[];
  /** Faults of the file's structure and of the counters. */
  faults: string[];
}

export const emptyReport = (): Report => ({ messages: 0, unreadable: {}, damaged: [], setAside: [], faults: [] });

/** Such as "3, 7-9". */
function listOf(ids: number[], mostRuns: number): string {
  const sorted = ids.toSorted((a, b) => a - b);
  const firsts = sorted.filter((id, at) => sorted[at - 1] !== id - 1);
  const lasts = sorted.filter((id, at) => sorted[at + 1] !== id + 1);
  const runs = firsts.map((id, at) => (id === lasts[at] ? `${id}` : `${id}-${lasts[at]}`));
  return runs.length > mostRuns ? `${runs.slice(0, mostRuns).join(', ')} and more` : runs.join(', ');
}

/** One sentence for each finding, and none for a sound store. */
export function findingsOf({ unreadable, damaged, setAside, faults }: Report, mostRuns = Infinity): string[] {
  const lists: [string, number[]][] = [
    ...Object.entries(unreadable).map(([table, ids]): [string, number[]] => [`Unreadable in the table ${table}`, ids]),
    ['Messages whose body is missing or altered', damaged],
    ['Messages that were put in the error queue', setAside],
  ];
  const found = lists.flatMap(([what, ids]) => (ids.length > 0 ? `${what}: ${listOf(ids, mostRuns)}.` : []));
  return [...faults, ...found];
}

/** Short enough for an alert. */
export function summaryOf(report: Report): string {
  return findingsOf(report, 10).join(' ') || 'Every message was read.';
}
