// Facts that are no settings, but decide which rows apply. The form keeps them in hidden fields.
import { TRIGGERS } from '../../../lib/link/recourse-table';
import { isEnvReference } from '../../../lib/settings';
import type { EditorNode, Form } from '../../editor';
import { DIRECTIONS, usersOf, type Direction } from '../../editor/links';
import { workspace } from '../../editor/workspace';

/** Nothing if the link has no users yet. */
export function directionOf(users: EditorNode[]): Direction | 'both' | undefined {
  const directions = new Set(users.flatMap(({ type }) => DIRECTIONS[type] ?? []));
  return directions.size > 1 ? 'both' : [...directions][0];
}

export function listens(role: string | undefined, direction: Direction | 'both' | undefined): boolean | undefined {
  if (role === 'auto') return direction && direction !== 'out';
  return role === 'server' || role === 'client' ? role === 'server' : undefined;
}

export function followSituation(link: EditorNode, form: Form): void {
  // A link that is being added has no user yet, only the node from whose form it was opened.
  const opener = workspace.editor.getEditStack().slice(-2, -1);
  const direction = directionOf([...usersOf(link), ...opener]);
  form.field('direction').val(direction ?? '');
  function update(): void {
    const actions = Object.values(TRIGGERS).map(({ setting }) => form.read(setting));
    form.field('listens').val(String(listens(form.read('role'), direction) ?? ''));
    form.field('asks').val(String(actions.some((action) => action === 'ask' || isEnvReference(action))));
  }
  form.element.on('change', update);
  update();
}
