import { tableSettings } from '../../lib/table/settings';
import { defineConfigNode } from '../editor';
import { followTable } from './editor/preview';

defineConfigNode('hl7-table', tableSettings, {
  hasUsers: false,
  oneditprepare: (form) => followTable(form),
  label() {
    return this.name || (this.source !== 'rows' && String(this.file ?? '')) || 'table';
  },
  conflicts({ name, source, file, rows }) {
    const isPasted = source === 'rows';
    return [
      !name && { setting: 'name', text: 'Rules and functions find a table by its name' },
      isPasted && !rows && { setting: 'rows', text: 'Paste or type the rows' },
      !isPasted && !file && { setting: 'file', text: 'Name a CSV file' },
    ].filter((conflict) => !!conflict);
  },
});
