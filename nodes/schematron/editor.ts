import { defineNode, type EditorNode } from '../editor';
import { settings } from './settings';

const list = (): JQuery => $('#hl7-schematron-files');

function filesOf(node: EditorNode): string[] {
  return settings.files.parse(node.files) ?? [];
}

defineNode('hl7-schematron', settings, {
  defaults: {
    files: { validate: (value, { label }) => Boolean(settings.files.parse(value)) || `${label} must name a schema` },
  },
  inputs: 1,
  outputs: 2,
  outputLabels: ['valid', 'invalid'],
  label() {
    const [first, ...others] = filesOf(this).map((file) => file.replace(/^.*[/\\:]/, ''));
    return this.name || (first ? first + (others.length > 0 ? ` +${others.length}` : '') : 'schematron');
  },
  oneditprepare() {
    list().editableList({
      addButton: 'add schema',
      removable: true,
      sortable: true,
      height: 'auto',
      addItem(row: JQuery, _index: number, { path = '' }: { path?: string }) {
        $('<input type="text" aria-label="Schema file" placeholder="schemas/rules.sch or schemas/CDA.xsd">')
          .css('width', '100%')
          .val(path)
          .appendTo(row);
      },
    });
    const files = filesOf(this);
    for (const path of files.length > 0 ? files : ['']) list().editableList('addItem', { path });
  },
  oneditsave() {
    const fields = list().find('input').toArray();
    const files = settings.files.parse(fields.map((field) => field.value)) ?? [];
    if (files.join('\n') !== filesOf(this).join('\n')) this.files = files;
  },
});
