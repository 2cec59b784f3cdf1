import { tableSettings } from '../../lib/table/settings';
import { defineConfigNode } from '../editor';

defineConfigNode('hl7-table', tableSettings, {
  label() {
    return this.name || (this.source !== 'rows' && String(this.file ?? '')) || 'table';
  },
  conflicts({ source, file, rows }) {
    if (source === 'rows') return rows ? [] : [{ setting: 'rows', text: 'Paste or type the rows' }];
    return file ? [] : [{ setting: 'file', text: 'Name a CSV file' }];
  },
});
