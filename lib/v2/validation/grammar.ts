// A message structure as an automaton, and the fewest missing and misplaced segments that explain a message.
import type { StructureNode } from '../definitions';

/** Stands for a place where the standard allows any segment. */
const ANY = '*';
const SEGMENT_NAME = /^[A-Z][A-Z0-9]{2}$/;

/** The place just after one segment of the structure. */
interface State {
  name: string;
  next: Set<State>;
  isFinal: boolean;
  /** For each state, the segments that lie between this one and it on the shortest way. */
  gaps?: Map<State, string[]>;
  moves: Map<string, [State, string[]][]>;
}

interface Fragment {
  first: State[];
  last: State[];
  isOptional: boolean;
}

export interface Deviation {
  /** The index of the misplaced segment, or of the one before which a segment is missing. */
  at: number;
  missing?: string;
}

/** One way to read the segments so far. Its deviations are a linked list, newest first. */
interface Reading {
  cost: number;
  deviations?: Deviation[];
  earlier?: Reading;
}

/** A little more than a missing segment, so that of two equal readings the one that names what to add wins. */
const MISPLACED_COST = 1.01;
/** Readings this much worse than the best are dropped, which keeps long messages quick. */
const BEAM = 4;

function connect(from: State[], to: State[]): void {
  for (const state of from) for (const next of to) state.next.add(next);
}

function gapsFrom(start: State): Map<State, string[]> {
  if (start.gaps) return start.gaps;
  const gaps = new Map([...start.next].map((state): [State, string[]] => [state, []]));
  for (const [state, gap] of gaps) {
    for (const next of state.next) if (!gaps.has(next)) gaps.set(next, [...gap, state.name]);
  }
  return (start.gaps = gaps);
}

export class Grammar {
  private readonly names = new Set<string>();
  private readonly start: State = { name: '', next: new Set(), isFinal: false, moves: new Map() };

  constructor(nodes: StructureNode[]) {
    const { first, last } = this.sequence(nodes);
    connect([this.start], first);
    for (const state of last) state.isFinal = true;
  }

  /** Whether the structure has a place for the segment anywhere. */
  has(name: string): boolean {
    return this.names.has(name) || this.names.has(ANY);
  }

  deviations(names: string[]): Deviation[] {
    let readings = new Map<State, Reading>([[this.start, { cost: 0 }]]);
    names.forEach((name, at) => (readings = this.advance(readings, name, at)));
    const endings = [...readings].map(([state, reading]) => {
      const [final, gap] = [...gapsFrom(state)].find(([{ isFinal }]) => isFinal) ?? [];
      return state.isFinal || !final || !gap ? reading : withMissing(reading, [...gap, final.name], names.length);
    });
    const steps: Deviation[][] = [];
    let reading = endings.sort((a, b) => a.cost - b.cost)[0];
    for (; reading; reading = reading.earlier) steps.push(reading.deviations ?? []);
    return steps.reverse().flat();
  }

  private advance(readings: Map<State, Reading>, name: string, at: number): Map<State, Reading> {
    const advanced = new Map<State, Reading>();
    let best = Infinity;
    const offer = (state: State, reading: Reading) => {
      if (reading.cost < (advanced.get(state)?.cost ?? Infinity)) advanced.set(state, reading);
      best = Math.min(best, reading.cost);
    };
    for (const [state, reading] of readings) {
      for (const [target, gap] of this.moves(state, name)) offer(target, withMissing(reading, gap, at));
      offer(state, { cost: reading.cost + MISPLACED_COST, deviations: [{ at }], earlier: reading });
    }
    for (const [state, { cost }] of advanced) if (cost > best + BEAM) advanced.delete(state);
    return advanced;
  }

  private moves(state: State, name: string): [State, string[]][] {
    const key = this.names.has(name) ? name : ANY;
    let moves = state.moves.get(key);
    if (!moves) {
      moves = [...gapsFrom(state)].filter(([target]) => target.name === key || target.name === ANY);
      state.moves.set(key, moves);
    }
    return moves;
  }

  private sequence(nodes: StructureNode[]): Fragment {
    const whole: Fragment = { first: [], last: [], isOptional: true };
    for (const part of nodes.map((node) => this.fragment(node))) {
      connect(whole.last, part.first);
      if (whole.isOptional) whole.first.push(...part.first);
      whole.last = part.isOptional ? [...whole.last, ...part.last] : part.last;
      whole.isOptional &&= part.isOptional;
    }
    return whole;
  }

  private fragment(node: StructureNode): Fragment {
    let inner: Fragment;
    if (node.children) {
      inner = this.sequence(node.children);
    } else if (node.compounds) {
      const options = node.compounds.map((option) => this.fragment(option));
      const [first, last] = [options.flatMap((option) => option.first), options.flatMap((option) => option.last)];
      inner = { first, last, isOptional: options.some((option) => option.isOptional) };
    } else {
      const name = node.name && SEGMENT_NAME.test(node.name) ? node.name : ANY;
      const state: State = { name, next: new Set(), isFinal: false, moves: new Map() };
      this.names.add(name);
      inner = { first: [state], last: [state], isOptional: name === ANY };
    }
    if (node.max !== 1) connect(inner.last, inner.first);
    return { ...inner, isOptional: inner.isOptional || node.min === 0 };
  }
}

function withMissing(reading: Reading, gap: string[], at: number): Reading {
  if (gap.length === 0) return reading;
  return { cost: reading.cost + gap.length, deviations: gap.map((missing) => ({ at, missing })), earlier: reading };
}
