// NIST's paths, such as `3[*].1[1]`: a position and an instance for each level below the context.
import type { XmlElement } from '../../../../xml/scanner';
import type { ElementType, Part, Step } from '../model';
import type { ProfileFile } from './file';

const STEP = /^([1-9]\d*)(?:\[([1-9]\d*|\*)\])?$/;

export function readPath(file: ProfileFile, element: XmlElement, name: string): Step[] {
  const written = file.required(element, name);
  if (written === '.') return [];
  return written.split('.').map((step) => {
    const [, position, instance = '1'] =
      STEP.exec(step) ?? file.fail(element, `has ${name}="${written}", which is not a path such as 3[1].1[1]`);
    return { position: Number(position), instance: instance === '*' ? 0 : Number(instance) };
  });
}

/** What a path leads to. It is `varies` if that depends on the message, and undefined if there is no such place. */
export function follow(context: ElementType, path: Step[]): { type: ElementType; part?: Part } | 'varies' | undefined {
  let reached: { type: ElementType; part?: Part } = { type: context };
  for (const [at, { position }] of path.entries()) {
    const part = reached.type.parts[position - 1];
    if (!part) return undefined;
    const isMapped = reached.type.mappings.some((mapping) => mapping.position === position);
    if (isMapped && at < path.length - 1) return 'varies';
    reached = { type: part.type, part };
  }
  return reached;
}
