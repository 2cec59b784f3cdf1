import { isPath } from '../settings';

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
  const wanted = path.trim().replace(/\[\d+\]/g, '');
  return (await fetchSuggestions(wanted)).find((suggestion) => suggestion.path === wanted)?.name ?? '';
}

/** A typedInput type that suggests paths as one types a path or a field's name. */
export const pathType = {
  value: 'path',
  label: 'HL7',
  validate: isPath,
  // Node-RED waits for the callback only if the function declares both parameters.
  autoComplete(search: string, done: (options: { value: string; label: JQuery }[]) => void): void {
    void fetchSuggestions(search).then((suggestions) => {
      const label = ({ path, name }: Suggestion) =>
        $('<div class="hl7-suggestion">').append($('<b>').text(path), $('<span>').text(name));
      done(suggestions.map((suggestion) => ({ value: suggestion.path, label: label(suggestion) })));
    });
  },
};
