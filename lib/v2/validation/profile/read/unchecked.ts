import type { ElementType, Part } from '../model';

const MOST_NAMES = 15;

/** What a profile asks for and no message is checked for, by kind. */
export class Unchecked {
  private readonly kinds = new Map<string, Set<string>>();

  add(kind: string, name: string): void {
    this.kinds.set(kind, (this.kinds.get(kind) ?? new Set<string>()).add(name));
  }

  /** Lists the conditional parts of a type, other than those that a predicate decides. */
  addConditional({ kind, parts }: ElementType, path: string, decided?: Set<Part>): void {
    for (const [at, part] of parts.entries()) {
      if (part.usage !== 'C' || decided?.has(part)) continue;
      const place = kind === 'Segment' ? `${path}-${at + 1}` : kind === 'Datatype' ? `${path}.${at + 1}` : part.name;
      this.add('conditional usage with no predicate that can be run', place);
    }
  }

  list(): string[] {
    return [...this.kinds].map(([kind, names]) => {
      const more = names.size > MOST_NAMES ? `, and ${names.size - MOST_NAMES} more` : '';
      return `${kind}: ${[...names].slice(0, MOST_NAMES).join(', ')}${more}`;
    });
  }
}
