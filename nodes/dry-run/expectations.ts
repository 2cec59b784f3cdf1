// The files of `hl7-try --expect`: what should become of a message, as text that reads well in a diff.
import { differencesBetween } from '../../lib/console/dry-run/compare';
import type { Trial } from '../../lib/console/dry-run/shapes';

const HEADING = /^# (outcome|node): (.*)\n?/m;
const LONGEST_VALUE = 200;

/** So that neither an editor's nor Git's line ends make a difference. */
const withLineFeeds = (text: string) => text.replace(/\r\n?/g, '\n').trimEnd();
const quoted = (value: string) =>
  JSON.stringify(value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value);
const outcomeOf = ({ outcome, error }: Trial) => (error ? `${outcome} ${error.code}` : outcome);
/** Branches may finish in any order. */
const byNode = ({ outputs }: Trial) => outputs.toSorted((a, b) => a.node.localeCompare(b.node, 'en'));

export function expectationOf(trial: Trial): string {
  const outputs = byNode(trial).map(({ node, text }) => `# node: ${node}\n${withLineFeeds(text)}\n`);
  return `# outcome: ${outcomeOf(trial)}\n${outputs.join('')}`;
}

/** A file with no headings holds just the messages that are expected. */
function readExpectation(file: string): { outcome?: string; outputs: { node?: string; text: string }[] } {
  const [start = '', ...parts] = withLineFeeds(file).trimStart().split(HEADING);
  const outputs: { node?: string; text: string }[] = start ? start.split(/\n+(?=MSH)/).map((text) => ({ text })) : [];
  let outcome;
  for (let at = 0; at < parts.length; at += 3) {
    const [kind, value, text = ''] = parts.slice(at, at + 3);
    if (kind === 'outcome') outcome = value;
    else outputs.push({ node: value, text });
  }
  return { outcome, outputs };
}

/** One line for each way in which a trial is not as expected. `ignored` are paths such as MSH-7. */
export function mismatchesOf(file: string, trial: Trial, ignored: string[]): string[] {
  const { outcome, outputs: expected } = readExpectation(file);
  const lines: string[] = [];
  if (outcome ? outcome !== outcomeOf(trial) : trial.error) {
    lines.push(`expected ${outcome ?? 'no error'}, got ${outcomeOf(trial)}`);
  }
  for (const { node, text } of byNode(trial)) {
    const at = expected.findIndex((one) => (one.node ?? node) === node);
    const [wanted] = at < 0 ? [] : expected.splice(at, 1);
    if (!wanted) lines.push(`${node}: gets a message that is not expected`);
    const differences = wanted ? differencesBetween(withLineFeeds(wanted.text), withLineFeeds(text)) : [];
    for (const { path, before, after } of differences) {
      if (ignored.includes(path) || ignored.includes(path.replace(/\[\d+\]/g, ''))) continue;
      // Of a long text, show the part where the two begin to differ.
      let same = 0;
      while (before.length > LONGEST_VALUE && same < before.length && before[same] === after[same]) same++;
      const [a, b] = [before, after].map((value) => quoted(value.slice(Math.max(0, same - LONGEST_VALUE / 4))));
      lines.push(`${node}: ${path}: expected ${a}, got ${b}`);
    }
  }
  return [...lines, ...expected.map(({ node }) => `${node ?? 'The flow'}: an expected message is missing`)];
}
