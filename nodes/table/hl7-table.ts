import { resolve } from 'node:path';
import type { NodeAPI, NodeDef } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { followFile } from '../../lib/table/file';
import { Table } from '../../lib/table/table';
import { addFormRoute } from '../common/form-route';
import { asHl7Error, onClose } from '../common/register';
import { draftTable } from './drafts';
import { type TableNode, tableNamed, tableNodes } from './tables';

const PREVIEW_ROWS = 5;

export = function (RED: NodeAPI): void {
  /** Kept over a deploy, by node id. */
  const unknownCodes = new Map<string, Map<string, number>>();

  // Nodes that a partial deploy leaves running use the old table until the new one is there.
  const closed = new WeakSet<TableNode>();
  RED.events.on('flows:started', () => {
    for (const [id, node] of tableNodes) {
      if (!closed.has(node)) continue;
      tableNodes.delete(id);
      unknownCodes.delete(id);
    }
  });

  function report(node: TableNode, { failure, warnings, size }: Table): void {
    if (failure)
      return node.error(`${failure.code}: ${failure.message}${size > 0 ? '. The old rows still count' : ''}`);
    node.log(`Loaded ${size} rows`);
    for (const warning of warnings) node.warn(warning);
  }

  function start(node: TableNode, config: NodeDef): Table {
    const table = new Table(config.name || config.id, config as object);
    const { source, file, rows } = table.settings;
    for (const [code, count] of unknownCodes.get(node.id) ?? []) table.unknownCodes.set(code, count);
    unknownCodes.set(node.id, table.unknownCodes);
    if (source === 'rows') {
      report(node, table.load(rows));
    } else {
      if (!file) throw new Hl7Error('BAD_SETTING', 'The setting "file" must name a CSV file');
      const path = resolve(RED.settings.userDir ?? '.', file);
      const stop = followFile(table, path, () => report(node, table));
      onClose(node, stop);
    }
    return table;
  }

  addFormRoute<object>(RED, 'tables/preview', (config) => {
    const table = draftTable(config, RED.settings.userDir);
    return { size: table.size, columns: table.columns, warnings: table.warnings, rows: table.firstRows(PREVIEW_ROWS) };
  });

  RED.nodes.registerType('hl7-table', function (this: TableNode, config: NodeDef) {
    RED.nodes.createNode(this, config);
    tableNodes.set(this.id, this);
    onClose(this, () => void closed.add(this));
    this.context().global.set('hl7Table', tableNamed, (error) => {
      if (error) this.warn('Function nodes cannot use tables, since the default context store takes no functions');
    });
    try {
      this.table = start(this, config);
    } catch (error) {
      this.failure = asHl7Error(error);
      this.error(`${this.failure.code}: ${this.failure.message}`);
    }
  });
};
