import { isEnvReference, isOmitted, type Setting, type SettingsSpec } from '../../lib/settings';
import { Form } from './form';
import { followProblems, withConflicts, type FindConflicts } from './problems';
import { followShowWhen } from './show-when';
import { addTabs } from './tabs';
import type { EditorNode, Property } from './types';
import { addUnits } from './units';

const PALETTE = { category: 'HL7', color: '#7fc4c9' };

type Labels = string | string[] | ((this: EditorNode, index: number) => string | undefined);

export interface Definition {
  /** Properties beyond the spec and `name`, or additions to those of the spec. */
  defaults?: Record<string, Property>;
  credentials?: Record<string, { type: 'text' | 'password' }>;
  inputs?: 0 | 1;
  outputs?: number;
  inputLabels?: Labels;
  outputLabels?: Labels;
  align?: 'left' | 'right';
  paletteLabel?: string;
  /** False for a config node that others use by its name, so that the editor does not take it for unused. */
  hasUsers?: boolean;
  label?(this: EditorNode): string;
  /** Values that are each allowed, but do not fit together. They make the node invalid. */
  conflicts?: FindConflicts;
  /** Adds generated fields to the form, before it shows any values. */
  addFields?(form: JQuery): void;
  oneditprepare?(this: EditorNode, form: Form): void;
  oneditsave?(this: EditorNode): void;
  oneditcancel?(this: EditorNode): void;
  oneditdelete?(this: EditorNode): void;
  oneditresize?(this: EditorNode, size: { width: number; height: number }): void;
}

/** `responseTimeout` becomes "Response timeout". */
function labelOf(name: string): string {
  const words = name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function propertyOf(setting: Setting<unknown>): Property {
  return {
    value: setting.fallback,
    validate: (value, { label }) =>
      isOmitted(value) ||
      isEnvReference(value) ||
      setting.parse(value) !== undefined ||
      `${label} must be ${setting.expects}`,
  };
}

function defaultsOf(spec: SettingsSpec, extras: Record<string, Property> = {}): Record<string, Property> {
  const names = new Set(['name', ...Object.keys(spec), ...Object.keys(extras)]);
  const entries = [...names].map((name) => {
    const setting = spec[name];
    // Without an explicit `required: false`, Node-RED takes a reference to a config node as required.
    const derived = setting && !extras[name]?.type ? propertyOf(setting) : { value: '', required: false };
    return [name, { label: labelOf(name), ...derived, ...extras[name] }];
  });
  return Object.fromEntries(entries);
}

function register(type: string, spec: SettingsSpec, definition: Definition, kind: { category: string }): void {
  const defaults = defaultsOf(spec, definition.defaults);
  const paletteLabel = definition.paletteLabel ?? type.replace(/^hl7-/, '').replaceAll('-', ' ');
  const { conflicts } = definition;
  // One form may open another of its own type.
  const forms = new WeakMap<EditorNode, Form>();

  const complete: Definition = {
    ...kind,
    paletteLabel,
    label() {
      return this.name || paletteLabel;
    },
    ...definition,
    defaults: conflicts ? withConflicts(defaults, conflicts) : defaults,
    oneditprepare() {
      const form = new Form(
        this,
        spec,
        Object.keys({ ...defaults, ...definition.credentials }),
        kind.category === 'config',
      );
      forms.set(this, form);
      definition.addFields?.(form.element);
      form.showValues();
      for (const [name, { none }] of Object.entries(defaults)) if (none) form.nameNoChoice(name, none);
      addTabs(form.element);
      definition.oneditprepare?.call(this, form);
      addUnits(form.element);
      followProblems(this, form, spec, conflicts);
      followShowWhen(form);
      form.rememberValues();
    },
    oneditsave() {
      definition.oneditsave?.call(this);
      forms.get(this)?.saveChanges();
    },
  };
  // The published types predate validators that return a reason.
  RED.nodes.registerType(type, complete as Parameters<typeof RED.nodes.registerType>[1]);
}

/** Registers a palette node whose defaults and validators come from the spec that its runtime reads. */
export function defineNode(type: string, spec: SettingsSpec, definition: Definition): void {
  const appearance = {
    ...PALETTE,
    icon: `${type}.svg`,
    labelStyle(this: EditorNode) {
      return this.name ? 'node_label_italic' : '';
    },
  };
  register(type, spec, definition, appearance);
}

export function defineConfigNode(type: string, spec: SettingsSpec, definition: Definition): void {
  register(type, spec, definition, { category: 'config' });
}
