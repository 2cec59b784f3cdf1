// Where the structure puts a segment, given the place of the one before it.
import type { Range } from '../line-list';
import { type Slot, pathTo } from './structure';

/** One occurrence of a group. The message itself is the one with no parent. */
export interface Occurrence extends Range {
  readonly slot: Slot;
  readonly parent: Occurrence | undefined;
  /** Of its slot among the parent's. */
  readonly index: number;
}

/** A stray has no slot of its own, and shares the place of the segment before it. */
export interface Place {
  readonly group: Occurrence;
  readonly index: number;
  readonly isStray: boolean;
}

/** The segment belongs within `group`. Each index of the path but the last opens a new group. */
export interface Match {
  group: Occurrence;
  path: number[];
}

/** The nearest slot at or after a place for which `enter` gives a way in. */
function search(from: Place, enter: (slot: Slot, isRepeat: boolean) => number[] | undefined): Match | undefined {
  let start = from.index;
  for (let group: Occurrence | undefined = from.group; group; start = group.index, group = group.parent) {
    const { children } = group.slot;
    for (let index = start; index < children.length; index++) {
      const slot = children[index] as Slot;
      const rest = index > start || slot.repeats ? enter(slot, index === start) : undefined;
      if (rest) return { group, path: [index, ...rest] };
    }
  }
  return undefined;
}

/**
 * Undefined for a stray. In a lab order, an ORC could start either the next order or a prior result of this one.
 * `isNewOrder` says which.
 */
export function match(from: Place, name: string, isNewOrder: boolean): Match | undefined {
  const found = search(from, (slot, isRepeat) => {
    const isPrior = slot.name === 'PRIOR_RESULT' || (isRepeat && slot.name === 'ORDER_PRIOR');
    return isNewOrder && isPrior ? undefined : slot.starts.get(name);
  });
  if (found || name !== 'OBX') return found;
  // Devices send results with no OBR.
  const holdsResults = ({ name: group }: Slot) => ['PATIENT_RESULT', 'RESPONSE', 'ORDER_OBSERVATION'].includes(group);
  return search(from, (slot, isRepeat) => (!isRepeat && holdsResults(slot) ? pathTo(slot, name) : undefined));
}
