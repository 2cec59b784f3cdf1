// How other nodes get at the deployed tables.
import type { Node, NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import type { TableSettings } from '../../lib/table/settings';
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

/** The deployed nodes, by id. */
export const tableNodes = new Map<string, TableNode>();

const isSame = (a?: Table, b?: Table) =>
  Object.entries(a?.settings ?? {}).every(([name, value]) => b?.settings[name as keyof TableSettings] === value);

/** Of several with the name, those of the given flow count. Copies with the same settings are as good as one. */
export function tableNamed(name: string, flowId?: string): Table {
  const named = [...tableNodes.values()].filter((node) => node.name === name);
  const [node, ...others] =
    named.some(({ z }) => z === flowId) && flowId ? named.filter(({ z }) => z === flowId) : named;
  if (!node || others.some(({ table }) => !isSame(table, node.table))) {
    throw new Hl7Error('BAD_SETTING', `${node ? 'Several tables have' : 'No table has'} the name "${name}"`);
  }
  if (!node.table) throw node.failure;
  return node.table;
}
