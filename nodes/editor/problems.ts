// Bad values and conflicts: shown under their field as the user edits, and held against the node.
import { isEnvReference, isOmitted, type Conflict, type SettingsSpec } from '../../lib/settings';
import type { EditorNode, Property } from './types';
import { NO_CONFIG_NODE, type Form } from './form';
import { findNode } from './workspace';

export type { Conflict };
export type FindConflicts = (values: EditorNode) => Conflict[];

/** Node-RED asks a validator about one field at a time, so an open form's conflicts are worked out once and kept. */
const editing = new WeakMap<EditorNode, { form: Form; conflicts: Conflict[] }>();

/** Node-RED leaves this check out for a reference that has a validator. */
function checkReference({ required, label }: Property, id: unknown): true | string {
  if (!id || id === NO_CONFIG_NODE) return !required || `${label} must be chosen`;
  const config = findNode(id);
  return config ? config.valid !== false || `${label} is not set up properly` : `${label} no longer exists`;
}

/** Makes each property invalid while a conflict names it. */
export function withConflicts(defaults: Record<string, Property>, find: FindConflicts): Record<string, Property> {
  const entries = Object.entries(defaults).map(([name, property]) => {
    const validate: Property['validate'] = function (value, options) {
      const open = editing.get(this);
      const conflicts = open?.form.isInFront ? open.conflicts : find(this);
      const conflict = conflicts.find(({ setting }) => setting === name);
      if (conflict) return conflict.text;
      return property.type ? checkReference(property, value) : (property.validate?.call(this, value, options) ?? true);
    };
    return [name, { ...property, validate }];
  });
  return Object.fromEntries(entries);
}

function badValues(spec: SettingsSpec, values: EditorNode): Conflict[] {
  return Object.entries(spec)
    .filter(([name, setting]) => {
      const value = values[name];
      return !isOmitted(value) && !isEnvReference(value) && setting.parse(value) === undefined;
    })
    .map(([name, { expects }]) => ({ setting: name, text: `This must be ${expects}` }));
}

export function followProblems(node: EditorNode, form: Form, spec: SettingsSpec, find?: FindConflicts): void {
  let shown: string | undefined;
  function update(): void {
    const values = form.values() as EditorNode;
    const conflicts = find?.(values) ?? [];
    editing.set(node, { form, conflicts });
    const problems = [...badValues(spec, values), ...conflicts];
    if (JSON.stringify(problems) === shown) return;
    shown = JSON.stringify(problems);
    form.element.find('.hl7-problem').remove();
    for (const { setting, text } of problems) {
      const row = form.field(setting).closest('.form-row, .hl7-row');
      const note = $('<div class="hl7-problem" role="alert">').attr('data-setting', setting).text(`${text}.`);
      const hint = row.children('.hl7-hint').first();
      if (hint.length > 0) hint.before(note);
      else row.append(note);
    }
    // This has Node-RED mark the fields anew. It does not watch those that were generated.
    form.field('name').triggerHandler('change');
  }
  form.element.on('change input', update);
  update();
}
