import { isEnvReference, isOmitted, type Setting, type SettingsSpec } from '../../lib/settings';

/** What Node-RED's list of config nodes holds while none is chosen. */
export const NO_CONFIG_NODE = '_ADD_';

/**
 * An open edit form. Left alone, Node-RED shows an omitted property as blank, and on saving overwrites it
 * and any `${ENV}` that a select or checkbox cannot hold. This saves only the fields that the user changed.
 */
export class Form {
  readonly element: JQuery;
  private readonly prefix: string;
  private saved = false;
  private readonly opened = new Map<string, string | undefined>();

  constructor(
    private readonly node: Record<string, unknown>,
    private readonly spec: SettingsSpec,
    private readonly names: string[],
    isConfig: boolean,
  ) {
    this.element = $(isConfig ? '#node-config-dialog-edit-form' : '#dialog-form').addClass('hl7-form');
    this.prefix = isConfig ? 'node-config-input' : 'node-input';
  }

  /** What the field holds now, as text. */
  read(name: string): string | undefined {
    const field = this.field(name);
    if (!field.is(':checkbox')) return field.val()?.toString();
    return String(field.prop('indeterminate') ? this.node[name] : field.prop('checked'));
  }

  /** The node as it would be if the form were saved now. */
  values(): Record<string, unknown> {
    const entries = this.names.map((name) => {
      const value = this.read(name) ?? this.node[name];
      return [name, value === NO_CONFIG_NODE ? '' : value];
    });
    return { ...this.node, ...Object.fromEntries(entries) };
  }

  /** False once it is saved or closed, and while another form covers it. */
  get isInFront(): boolean {
    return !this.saved && !!this.element[0]?.isConnected;
  }

  showValues(): void {
    // A number field could neither show nor take `${ENV}`.
    this.element.find('input[type=number]').attr('type', 'text');
    for (const name of this.names) {
      const [field, stored, setting] = [this.field(name), this.node[name], this.spec[name]];
      if (isEnvReference(stored)) showAsWritten(field, stored);
      else if (setting) showSetting(field, setting, stored);
    }
  }

  nameNoChoice(name: string, label: string): void {
    const list = this.field(name);
    const rename = () => void list.find(`option[value="${NO_CONFIG_NODE}"]`).text(label);
    // Node-RED fills the list anew after a config node was edited.
    list.on('change', rename);
    rename();
  }

  rememberValues(): void {
    for (const name of this.names) this.opened.set(name, this.read(name));
  }

  saveChanges(): void {
    this.saved = true;
    for (const name of this.names) {
      const [value, setting] = [this.read(name), this.spec[name]];
      if (value !== this.opened.get(name)) {
        // Node-RED must save these itself: it counts a config node's users, and rewires outputs.
        if (!setting || name === 'outputs' || this.isReference(name)) continue;
        this.node[name] = isOmitted(value) || isEnvReference(value) ? value : (setting.parse(value) ?? value);
      }
      // Node-RED skips a property whose field it cannot find.
      this.field(name).removeAttr('id');
    }
  }

  field(name: string): JQuery {
    return this.element.find(`#${this.prefix}-${name}`);
  }

  private isReference(name: string): boolean {
    return this.field(`btn-${name}-add`).length > 0;
  }
}

function showSetting(field: JQuery, setting: Setting<unknown>, stored: unknown): void {
  const value = isOmitted(stored) ? setting.fallback : setting.parse(stored);
  if (setting.format && field.attr('placeholder') === String(setting.fallback)) {
    field.attr('placeholder', setting.format(setting.fallback));
  }
  if (value === undefined) showAsWritten(field, String(stored));
  else if (field.is(':checkbox')) field.prop('checked', value);
  else if (value !== '' && typeof value !== 'object') showAsWritten(field, setting.format?.(value) ?? String(value));
}

/** Shows a text even in a field that has no place for it. */
function showAsWritten(field: JQuery, text: string): void {
  if (field.is(':checkbox')) {
    const note = $('<code class="hl7-as-written">').text(text).insertAfter(field);
    field.prop({ checked: false, indeterminate: true }).one('click', () => note.remove());
    return;
  }
  if (field.val(text).val() !== text && field.is('select')) field.append(new Option(text, text)).val(text);
}
