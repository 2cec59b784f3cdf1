import type { LineList, Range } from '../line-list';
import type { Line } from '../lines';
import { type Occurrence, type Place, match } from './match';
import type { Slot } from './structure';

/** Notes and participants belong to the segment before them. */
const NOTES = ['NTE', 'PRT'];
/** What else belongs to a segment where the structure has no group for it. */
const FOLLOWERS: Record<string, string[] | undefined> = {
  ORC: ['TQ1', 'TQ2', 'OBR', 'OBX', 'SPM', 'RXO', 'RXE', 'RXA', 'RXR', 'RXC'],
  OBR: ['TQ1', 'TQ2', 'OBX', 'SPM'],
  IN1: ['IN2', 'IN3'],
  PV1: ['PV2'],
};

/** A group's occurrence, or a segment with its notes, which has no slot. */
export type Extent = Occurrence | (Range & { slot?: undefined; parent: Occurrence });

/** The groups of one message. After an edit, segments are matched again only until they fall where they were. */
export class Grouping {
  readonly root: Occurrence;
  private readonly places = new Map<Line, Place>();
  /** Each group's number among its parent's groups of that name. */
  private numbers = new Map<Occurrence, number>();

  constructor(
    readonly lines: LineList,
    structure: Slot,
    private readonly isNewOrder: (orc: Line) => boolean,
  ) {
    const { first } = lines;
    this.root = { slot: structure, parent: undefined, index: 0, first, last: first };
    this.places.set(first, { group: this.root, index: 0, isStray: false });
    this.matchAfter(first);
  }

  placeOf(line: Line): Place {
    return this.places.get(line) as Place;
  }

  /** The groups that hold a line, from the innermost to the message itself. */
  groupsAround(line: Line): Occurrence[] {
    const groups = [];
    for (let group: Occurrence | undefined = this.placeOf(line).group; group; group = group.parent) groups.push(group);
    return groups;
  }

  /** Follows a change to what comes after a line. */
  matchAfter(unchanged: Line, removed?: Line): void {
    if (removed) this.places.delete(removed);
    if (this.numbers.size > 0) this.numbers = new Map();
    for (let previous = unchanged; ;) {
      const line = this.lines.next(previous);
      if (!line) return this.close(previous, undefined);
      const old = this.places.get(line);
      const place = this.place(line, previous, old ? this.groupsAround(line) : []);
      this.places.set(line, place);
      if (old?.group === place.group && old.index === place.index) return;
      previous = line;
    }
  }

  /** The group that a segment leads. If the structure has none, it is the segment and what belongs to it. */
  ledBy(line: Line): Extent {
    const { group, index, isStray } = this.placeOf(line);
    const leads =
      !isStray &&
      group.parent &&
      !NOTES.includes(line.name) &&
      !group.slot.children.slice(0, index).some((slot) => slot.isRequired || slot.children.length > 0) &&
      !group.slot.children[index]?.repeats;
    const isChoice = !isStray && group.parent && group.first === line && (group.slot.children[0]?.starts.size ?? 0) > 1;
    if (!leads && !isChoice) return { first: line, last: this.lastFollower(line), parent: group };
    // The PID of a result leads not just PATIENT but PATIENT_RESULT, which is what repeats.
    let led = group;
    while (!led.slot.repeats && led.index === 0 && led.parent?.parent) led = led.parent;
    return led.slot.repeats ? led : group;
  }

  /** The segments and groups directly within a range that lies in `group`. */
  membersOf(group: Occurrence, range: Range = group): (Line | Occurrence)[] {
    const members = [];
    for (let line: Line | undefined = range.first; line;) {
      const child = this.childAt(group, line);
      members.push(child ?? line);
      const last: Line = child?.last ?? line;
      line = last === range.last ? undefined : this.lines.next(last);
    }
    return members;
  }

  /** The group directly within `group` that holds a line, if the line is not the group's own. */
  childAt(group: Occurrence, line: Line): Occurrence | undefined {
    return this.groupsAround(line).find(({ parent }) => parent === group);
  }

  /** Such as `/PATIENT_RESULT[1]/ORDER_OBSERVATION[2]`. */
  pathOf(group: Occurrence): string {
    const { parent } = group;
    if (!parent) return '/';
    if (!this.numbers.has(group)) {
      const counts = new Map<string, number>();
      for (const member of this.membersOf(parent)) {
        if (!('slot' in member)) continue;
        const number = (counts.get(member.slot.name) ?? 0) + 1;
        counts.set(member.slot.name, number);
        this.numbers.set(member, number);
      }
    }
    return `${parent.parent ? this.pathOf(parent) : ''}/${group.slot.schemaName}[${this.numbers.get(group)}]`;
  }

  private lastFollower(leader: Line): Line {
    const { group } = this.placeOf(leader);
    const belongs = (line: Line) => {
      const place = this.placeOf(line);
      if (line.name === leader.name || place.group !== group) return false;
      if (NOTES.includes(line.name)) return place.isStray || !leader.name.startsWith('Z');
      if (leader.name.startsWith('Z') || NOTES.includes(leader.name)) return false;
      return line.name.startsWith('Z') || (FOLLOWERS[leader.name]?.includes(line.name) ?? false);
    };
    let last = leader;
    for (let line = this.lines.next(last); line && belongs(line); line = this.lines.next(last)) last = line;
    return last;
  }

  private place(line: Line, previous: Line, oldGroups: Occurrence[]): Place {
    const from = this.placeOf(previous);
    const found = match(from, line.name, line.name === 'ORC' && this.isNewOrder(line));
    if (!found) return { ...from, isStray: true };
    let { group } = found;
    this.close(previous, group);
    for (const index of found.path.slice(0, -1)) {
      const parent = group;
      const isSame = (old: Occurrence) =>
        old.parent === parent && old.index === index && (old.first === line || !this.places.has(old.first));
      group = oldGroups.find(isSame) ?? {
        slot: parent.slot.children[index] as Slot,
        parent,
        index,
        first: line,
        last: line,
      };
      group.first = line;
    }
    return { group, index: found.path.at(-1) ?? 0, isStray: false };
  }

  /** Ends the groups around a line, up to one that stays open. */
  private close(last: Line, open: Occurrence | undefined): void {
    let group: Occurrence | undefined = this.placeOf(last).group;
    for (; group && group !== open; group = group.parent) group.last = last;
  }
}
