import type { NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { previewRules } from '../../lib/rules/preview';
import { type Rule, completeRule } from '../../lib/rules/rule';
import type { Table } from '../../lib/table/table';
import { addFormRoute } from '../common/form-route';
import { asHl7Error } from '../common/register';
import { draftTable } from '../table/drafts';

interface Request {
  text: string;
  rules: Partial<Rule>[];
  /** The tables that the rules name, as they stand in the editor. */
  tables: { name?: string }[];
}

export function addPreviewRoute(RED: NodeAPI): void {
  addFormRoute<Request>(RED, 'rules/preview', ({ text, rules, tables }) => {
    // They are loaded first, so that reading a file does not count against the preview's time limit.
    const drafts = new Map<unknown, Table | Hl7Error>();
    for (const config of tables) {
      try {
        drafts.set(config.name, draftTable(config, RED.settings.userDir));
      } catch (error) {
        drafts.set(config.name, asHl7Error(error));
      }
    }
    return previewRules(rules.map(completeRule), text, (name) => {
      const table = drafts.get(name) ?? new Hl7Error('BAD_SETTING', `No table has the name "${name}"`);
      if (table instanceof Hl7Error) throw table;
      return table;
    });
  });
}
