import { type Named, definitionsFor, namesOf } from './definitions';

export interface Suggestion {
  path: string;
  name: string;
}

const MOST_SUGGESTIONS = 50;
/** Searches by name list these first. */
const COMMON_SEGMENTS = ['PID', 'MSH', 'PV1', 'OBX', 'OBR', 'ORC', 'EVN', 'NK1'];

function partsOf(parent: Named | undefined, prefix: string): (Suggestion & Named)[] {
  return parent?.parts.map((part, at) => ({ ...part, path: prefix + (at + 1) })) ?? [];
}

/** What a path that is being typed may become. Repetition numbers stay as they were typed. */
function completePath(typed: string, version: string): Suggestion[] {
  const match = /^([A-Z][A-Z0-9]{2})(\[\d+\])?(?:-((?:\d+(?:\[\d+\])?\.)*)(\d*))?$/.exec(typed);
  if (!match) return [];
  const [, segment = '', occurrence = '', finished = '', started = ''] = match;
  const positions = finished.split('.').slice(0, -1);
  const parent = positions.reduce((named, position) => named?.parts[parseInt(position) - 1], namesOf(version, segment));
  const prefix = `${segment}${occurrence}-${finished}`;
  return partsOf(parent, prefix)
    .filter(({ path }) => path.startsWith(prefix + started))
    .flatMap((part) => (part.path === typed ? [part, ...partsOf(part, `${typed}.`)] : [part]));
}

function searchNames(typed: string, version: string): Suggestion[] {
  const words = typed.split(/\s+/);
  const { segments } = definitionsFor(version);
  const order = [...new Set([...COMMON_SEGMENTS, ...segments.keys()])];
  const holdsWords = ({ name }: Suggestion) => words.every((word) => name.toUpperCase().includes(word));
  const starting = order.filter((path) => path.startsWith(typed) && segments.has(path));
  const fields = order.flatMap((segment) => partsOf(namesOf(version, segment), `${segment}-`));
  const matching = fields.flatMap((field) => {
    if (holdsWords(field)) return [field];
    const components = partsOf(field, `${field.path}.`);
    return components.map(({ path, name }) => ({ path, name: `${field.name}: ${name}` })).filter(holdsWords);
  });
  return [...starting.map((path) => ({ path, name: segments.get(path)?.desc ?? '' })), ...matching];
}

/** Paths for the start of a path, such as `PID-5`, or for words of a name, such as `birth`. */
export function suggestPaths(text: string, version: string): Suggestion[] {
  const typed = text.trim().toUpperCase();
  const completions = completePath(typed, version);
  const found = completions.length > 0 ? completions : searchNames(typed, version);
  return found.slice(0, MOST_SUGGESTIONS).map(({ path, name }) => ({ path, name }));
}
