// Where a NAK says that a message is wrong. The editor bundles this file, so it imports nothing from Node.
import { readDelimiters, split } from '../v2/delimiters';
import { formatPath, tryParsePath } from '../v2/path';
import { placesOf } from './places';

/** Each ERR's location as a path, from ERR-2, or from ERR-1 in versions before 2.5. */
export function errorLocations(reply: string): string[] {
  const [header] = placesOf(reply);
  if (!header) return [];
  const { field, repetition, component } = readDelimiters(reply, header.start);
  const segments = reply.split(/[\r\n]+/).filter((line) => line.startsWith(`ERR${field}`));
  const paths = segments.flatMap((segment) => {
    const [, old = '', location = ''] = segment.split(field);
    return split(location || old, repetition).flatMap((one) => {
      // The fourth component of ERR-1 is the error's code.
      const [name = '', ...numbers] = split(one, component).slice(0, location ? 6 : 3);
      const [occurrence = 0, position = 0, repeat = 0, part = 0, subpart = 0] = numbers.map(
        (text) => Number(text) || 0,
      );
      const unlessFirst = (number: number) => (number > 1 ? number : 0);
      const path = {
        segment: name,
        occurrence: unlessFirst(occurrence),
        field: position,
        repetition: unlessFirst(repeat),
      };
      const written = formatPath({ ...path, component: part, subcomponent: subpart });
      return tryParsePath(written)?.segment ? written : [];
    });
  });
  return [...new Set(paths)];
}
