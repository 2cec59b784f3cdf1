// How other nodes get at the deployed tables.
import type { Node, NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import type { Table } from '../../lib/table/table';
import { engineOf } from '../common/engine';

export interface TableNode extends Node {
  table?: Table;
  /** Why the settings could not be read. */
  failure?: Hl7Error;
}

/** The table of an `hl7-table` node. It stays the same object when its file is reloaded. Throws BAD_SETTING. */
export function tableOf(RED: NodeAPI, id: unknown): Table {
  const node = engineOf(RED).configNode<TableNode>(id, 'hl7-table');
  if (!node?.table) throw node?.failure ?? new Hl7Error('BAD_SETTING', 'No table is chosen');
  return node.table;
}

/** The nodes that are running. */
export const tableNodes = new Set<TableNode>();

/** What function nodes get from `global.get('hl7Table')`. */
export function tableNamed(name: string): Table {
  const found = [...tableNodes].filter((node) => node.name === name || node.id === name);
  const [node] = found;
  // Each instance of a subflow has a copy of the subflow's table.
  const settings = new Set(found.map(({ table }) => JSON.stringify(table?.settings)));
  if (!node || settings.size > 1) {
    throw new Hl7Error('BAD_SETTING', `${node ? 'Several tables have' : 'No table has'} the name "${name}"`);
  }
  if (!node.table) throw node.failure;
  return node.table;
}
