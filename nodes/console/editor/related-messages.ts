// The messages that one came from and led to, and how each differs from it.
import { nameOf } from '../../../lib/console/places';
import type { Differences, History, Summary } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { tryParsePath } from '../../../lib/v2/path';
import { get, may } from './api';
import { diffView } from './diff-view';
import { action, div, h, morph, notice } from './dom';
import { messageRow } from './message-row';
import type { Navigator } from './view';

export class RelatedMessages {
  readonly element = div('');
  /** By the other message's id: what was found, or why nothing was. */
  private readonly compared = new Map<number, Differences | string>();

  constructor(
    private readonly navigator: Navigator,
    private readonly store: string,
  ) {}

  update(message: History): void {
    const list = (title: string, others: Summary[]) => {
      const rows = others.map((other) => this.row(message, other));
      return others.length > 0 ? [div('section', h('h4', '', {}, title), div('list', rows))] : [];
    };
    morph(this.element, [...list('Came from', message.sources), ...list('Led to', message.results)]);
  }

  private row(message: History, other: Summary): HTMLElement {
    const { store, compared } = this;
    const [from, to] = [Math.min(message.id, other.id), Math.max(message.id, other.id)];
    const found = compared.get(other.id);
    const toggle = async (): Promise<void> => {
      if (!compared.delete(other.id)) {
        compared.set(other.id, await get<Differences>(`messages/${from}/differences`, { store, to }).catch(messageOf));
      }
      this.update(message);
    };
    const shown = (result: Differences) =>
      diffView(result.differences, {
        sides: [`#${from}`, `#${to}`],
        nameOf(written) {
          const path = tryParsePath(written);
          return path ? nameOf(path, result.names) : '';
        },
      });
    return div(
      '',
      div(
        'row',
        messageRow(other, () => this.navigator.showMessage(store, other.id)),
      ),
      may('content') &&
        div(
          'view',
          div('actions', action('columns', 'Differences', toggle, { 'aria-pressed': String(!!found) })),
          found && (typeof found === 'string' ? notice('warn', found) : shown(found)),
        ),
    );
  }
}
