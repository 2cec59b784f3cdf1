// A link has about a hundred settings, so most rows of its form are made from tables.
import { linkSettings, type LinkSettings } from '../../../lib/link/settings';

export interface Field {
  label: string;
  /** As in `data-show-when`. */
  when?: string;
  hint?: string;
  /** Makes it a list of these values and their labels. */
  options?: Record<string, string>;
  unit?: string;
  /** Makes it a text of several lines. */
  rows?: number;
  /** What 0 stands for. */
  zero?: string;
  /** What a blank stands for, or an example. The setting's default, if not given. */
  placeholder?: string;
}

export type SettingName = keyof LinkSettings;

/** The fields for each `data-fields` element of the form. */
export type FieldGroups = Record<string, Partial<Record<SettingName, Field>>>;

export const RECEIVES = 'direction!=out';
export const SENDS = 'direction!=in';
export const LISTENS = 'listens!=false';
export const DIALS = 'listens!=true';

export function inputFor(
  name: SettingName,
  { options, rows, unit, zero, placeholder }: Omit<Field, 'label'> = {},
): JQuery {
  const { fallback } = linkSettings[name];
  const id = `node-config-input-${name}`;
  if (options) return $('<select>', { id }).append(Object.entries(options).map(([key, text]) => new Option(text, key)));
  if (rows) return $('<textarea wrap="off" spellcheck="false">').attr({ id, rows, placeholder: placeholder ?? null });
  if (typeof fallback === 'boolean') return $('<input type="checkbox">').attr({ id });
  return $('<input type="text">').attr({
    id,
    placeholder: placeholder ?? String(fallback),
    'data-unit': typeof fallback === 'number' ? (unit ?? '') : null,
    'data-zero': zero ?? null,
  });
}

function rowFor(name: SettingName, field: Field): JQuery {
  const input = inputFor(name, field);
  const label = $('<label>', { for: input.attr('id'), text: field.label });
  const row = $('<div class="form-row">').attr('data-show-when', field.when ?? null);
  if (input.is(':checkbox')) row.addClass('hl7-check').append(input, label);
  else row.append(label, ' ', input);
  return field.hint ? row.append($('<div class="hl7-hint">').text(field.hint)) : row;
}

export function addFields(form: JQuery, groups: FieldGroups): void {
  for (const [group, fields] of Object.entries(groups)) {
    const rows = Object.entries(fields).map(([name, field]) => rowFor(name as SettingName, field));
    form.find(`[data-fields="${group}"]`).append(rows);
  }
}
