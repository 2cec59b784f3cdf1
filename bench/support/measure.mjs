// What the benchmarks share: turns, medians and rows.

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/** Runs named contenders in turns, so that a slow spell of the machine hits them all, and gives each one's median. */
export async function mediansInTurns(contenders, turns) {
  const samples = Object.keys(contenders).map((name) => [name, []]);
  for (let turn = 0; turn < turns; turn++) {
    for (const [name, values] of samples) values.push(await contenders[name]());
  }
  return Object.fromEntries(samples.map(([name, values]) => [name, median(values)]));
}

export function atLeast(least, name, value, unit, detail) {
  return { name, value, unit, target: `at least ${least}`, met: value >= least, detail };
}

export function atMost(most, name, value, unit, detail) {
  return { name, value, unit, target: `at most ${most}`, met: value <= most, detail };
}

/** A figure that has no target. */
export function noted(name, value, unit, detail) {
  return { name, value, unit, target: 'no target', met: true, detail };
}

export const rounded = (value) => Number(value.toPrecision(3)).toLocaleString('en');
