import { isPath } from '../../../lib/rules/rule';

interface Suggestion {
  path: string;
  name: string;
}

/** Suggestions are a convenience, so a request that fails just gives none. */
function fetchSuggestions(search: string): Promise<Suggestion[]> {
  return Promise.resolve($.getJSON('hl7/paths', { search })).catch(() => []);
}

/** The standard's name for a path, or '' if it has none. */
export async function nameOfPath(path: string): Promise<string> {
  if (!isPath(path)) return '';
  const wanted = path.trim().replace(/\[(\d+|\*)\]/g, '');
  return (await fetchSuggestions(wanted)).find((suggestion) => suggestion.path === wanted)?.name ?? '';
}

/** A typedInput type that suggests paths as one types a path or a field's name. */
export const pathType = {
  value: 'path',
  label: 'HL7',
  // The rule says whether it needs one.
  validate: (text: string) => text === '' || isPath(text),
  // Node-RED waits for the callback only if the function declares both parameters.
  autoComplete(search: string, done: (options: { value: string; label: JQuery }[]) => void): void {
    void fetchSuggestions(search).then((suggestions) => {
      const label = ({ path, name }: Suggestion) =>
        $('<div class="hl7-suggestion">').append($('<b>').text(path), $('<span>').text(name));
      done(suggestions.map((suggestion) => ({ value: suggestion.path, label: label(suggestion) })));
    });
  },
};

/** The published types lack autoComplete, and the methods that take a list of types. */
export function typedInput(input: JQuery, ...args: unknown[]): string {
  return (input.typedInput as (...args: unknown[]) => string).apply(input, args);
}

/** Adds a field for a path, which a click on the sample can fill in. Returns what reads it. */
export function addPathInput(cell: JQuery, path: string, placeholder: string): () => string {
  const input = $('<input type="text" style="width: 100%">').attr({ placeholder }).val(path).appendTo(cell);
  typedInput(input, { types: [pathType] });
  cell.addClass('hl7-takes-path').data('input', input);
  return () => typedInput(input, 'value').trim();
}
