// Rules name their tables, since Node-RED follows only those references that are a node's own properties.
import type { EditorNode } from '../../editor';
import { isEnabled, workspace } from '../../editor/workspace';

function tableConfigs(): EditorNode[] {
  const tables: EditorNode[] = [];
  workspace.nodes.eachConfig((node) => void (node.type === 'hl7-table' && isEnabled(node) && tables.push(node)));
  return tables;
}

/** As at run time, a table of the node's own flow comes first. */
export function tableConfig(name: string, flowId?: unknown): EditorNode | undefined {
  const named = tableConfigs().filter((table) => table.name === name);
  return named.find(({ z }) => z === flowId) ?? named[0];
}

/** Adds a list of the tables, with buttons to edit and add one. Returns what reads it. */
export function addTableChoice(cell: JQuery, chosen: string, flowId: unknown): () => string {
  const list = $('<select aria-label="Table">').appendTo(cell.addClass('hl7-rule-line'));
  function show(name: string): void {
    const names = new Set([name, ...tableConfigs().map((table) => table.name ?? '')]);
    list
      .empty()
      .append([...names].sort().map((one) => new Option(one || 'Choose a table', one)))
      .val(name);
  }
  function edit(id = '_ADD_'): void {
    const listen = (how: 'on' | 'off') =>
      ['nodes:add', 'nodes:change'].forEach((event) => workspace.events[how](event, onSave));
    function onSave(node: EditorNode): void {
      if (node.type !== 'hl7-table') return;
      listen('off');
      show(node.name ?? '');
      list.trigger('change');
    }
    listen('on');
    // If that form is cancelled, a later one must not change this rule.
    list.closest('form').one('focusin', () => listen('off'));
    RED.editor.editConfig('', 'hl7-table', id, '');
  }
  const button = (icon: string, label: string) =>
    $(`<button type="button" class="red-ui-button"><i class="fa fa-${icon}"></i></button>`)
      .attr({ title: label, 'aria-label': label })
      .appendTo(cell);
  const read = () => String(list.val() ?? '');
  button('pencil', 'Edit the table').on('click', () => edit(tableConfig(read(), flowId)?.id));
  button('plus', 'Add a table').on('click', () => edit());
  list.on('focus', () => show(read()));
  show(chosen);
  return read;
}
