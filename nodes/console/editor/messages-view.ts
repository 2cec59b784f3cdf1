import type { History, Overview, Page, Summary } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { get, may, post } from './api';
import { report } from './dialog';
import { action, arrowKeys, button, div, empty, fill, h, icon, morph, notice, span } from './dom';
import { askDryRun } from './dry-run-dialog';
import { askExport } from './export-dialog';
import { confirmAction, type BulkAction, type Selection } from './message-actions';
import { messageRow } from './message-row';
import { SearchForm, type Criteria } from './search-form';
import type { Navigator, Place, View } from './view';
import { counted, number } from './wording';

const PAGE = 50;

const maySelect = () => may('write') || may('content');
const mayDryRun = () => may('content') && RED.user.hasPermission('flows.write');

/** One search and what it has found so far. */
interface Results {
  store: string;
  criteria: Criteria;
  messages: Summary[];
  next?: number;
  error?: string;
  /** Set while the server is being asked. */
  running?: AbortController;
  selected: Set<number>;
  /** Set when all that match are selected, shown or not. */
  everything?: { count: number; before: number };
  /** The message that was opened last, and so may have changed. */
  visited?: number;
}

export class MessagesView implements View {
  readonly element: HTMLElement;
  private readonly form = new SearchForm(() => this.search());
  private readonly bar = div('bar');
  private readonly list = div('list');
  private readonly foot = h('div', 'foot', { role: 'status' });
  private results?: Results;

  constructor(private readonly navigator: Navigator) {
    this.element = div('view', this.form.element, this.bar, this.list, this.foot);
    arrowKeys(this.list, '.hl7c-message');
  }

  preset(place: Place): void {
    this.form.preset(place);
    this.results?.running?.abort();
    this.results = undefined;
  }

  enter(): void {
    if (this.results?.visited) this.reread(this.results, this.results.visited).catch(() => undefined);
  }

  update(overview: Overview): void {
    this.form.update(overview);
    if (!this.results) this.search();
  }

  private search(): void {
    const { store, criteria } = this.form;
    this.results?.running?.abort();
    if (!store) return fill(this.foot, empty('inbox', 'No messages yet', 'They show here once a link is deployed.'));
    this.results = { store, criteria, messages: [], selected: new Set() };
    void this.findMore(this.results);
  }

  /** Goes on, part by part, until another page is full. */
  private async findMore(results: Results): Promise<void> {
    const { store, criteria, messages } = results;
    const wanted = messages.length + PAGE;
    await this.working(results, async (signal) => {
      do {
        const body = { store, ...criteria, before: results.next, limit: wanted - messages.length };
        const page = await post<Page>('messages/search', body, signal);
        messages.push(...page.messages);
        results.next = page.next;
        this.render();
      } while (results.next && messages.length < wanted && this.element.isConnected);
    });
  }

  private async working(results: Results, work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const { signal } = (results.running = new AbortController());
    results.error = undefined;
    this.render();
    try {
      await work(signal);
    } catch (error) {
      results.error = signal.aborted ? 'Stopped' : messageOf(error);
    }
    results.running = undefined;
    this.render();
  }

  private async reread(results: Results, id: number): Promise<void> {
    const { state, error, outcome, endedAt } = await get<History>(`messages/${id}`, { store: results.store });
    Object.assign(results.messages.find((message) => message.id === id) ?? {}, { state, error, outcome, endedAt });
    results.visited = undefined;
    this.render();
  }

  private render(): void {
    const { results } = this;
    if (!results) return;
    morph(this.bar, maySelect() && results.messages.length > 0 ? this.selectionBar(results) : []);
    morph(
      this.list,
      results.messages.map((message) => this.row(results, message)),
    );
    morph(this.foot, this.footer(results));
  }

  private tick(label: string, checked: boolean, toggle: () => void): HTMLElement {
    const press = (): void => {
      toggle();
      if (this.results) this.results.everything = undefined;
      this.render();
    };
    const attributes = { role: 'checkbox', 'aria-checked': String(checked), 'aria-label': label };
    return button('tick', icon(checked ? 'check-square' : 'square-o'), press, attributes);
  }

  private row(results: Results, message: Summary): HTMLElement {
    const { selected, store, everything } = results;
    const { id } = message;
    const open = (): void => {
      results.visited = id;
      this.navigator.showMessage(store, id);
    };
    const toggle = () => void (selected.delete(id) || selected.add(id));
    const tick = maySelect() && this.tick(`Select message ${id}`, !!everything || selected.has(id), toggle);
    return div('row', tick, messageRow(message, open));
  }

  private selectionBar(results: Results): HTMLElement[] {
    const { store, criteria, messages, selected, everything, next, running } = results;
    const count = everything?.count ?? selected.size;
    const hasAll = !!everything || selected.size === messages.length;
    const toggleAll = () => (results.selected = new Set(hasAll ? [] : messages.map(({ id }) => id)));
    const selectEverything = () =>
      this.working(results, async (signal) => {
        // What has arrived since the search was not seen, and so is not meant.
        const before = (messages[0]?.id ?? 0) + 1;
        results.everything = await post('messages/count', { store, ...criteria, before }, signal);
      });
    const which = everything ? { matching: { ...criteria, before: everything.before } } : { ids: [...selected] };
    const act = (what: BulkAction) => () => this.act(what, { store, count, which }).catch(report);
    const canWiden = hasAll && !everything && next && !running && Object.keys(criteria).length > 0;
    const label = count
      ? `${everything ? 'All ' : ''}${number(count)} selected`
      : `${number(messages.length)} shown, newest first`;
    return [
      div('line', this.tick('Select all shown', hasAll, toggleAll), span(count ? '' : 'quiet', label)),
      div(
        'actions',
        count &&
          may('write') && [action('repeat', 'Resend', act('resend')), action('trash', 'Discard', act('discard'))],
        count && may('content') && action('download', 'Export', () => askExport({ store, count, which })),
        count && mayDryRun() && action('flask', 'Dry run', () => askDryRun({ store, count, which })),
        canWiden && button('button', 'Select all that match', selectEverything),
      ),
    ];
  }

  private async act(what: BulkAction, selection: Selection): Promise<void> {
    const { store, count, which } = selection;
    const only = count === 1 && 'ids' in which ? await get<History>(`messages/${which.ids[0]}`, { store }) : undefined;
    confirmAction(what, { ...selection, only }, () => this.search());
  }

  private footer(results: Results): HTMLElement[] {
    const { messages, next, running, error, criteria } = results;
    if (running) {
      const progress =
        next && criteria.text ? `Searching… up to ${counted(next - 1, 'older message')} to go` : 'Searching…';
      return [div('quiet', progress), action('stop', 'Stop', () => running.abort())];
    }
    const more = action('angle-double-down', error ? 'Go on' : 'Show older', () => this.findMore(results));
    if (error) {
      const canGoOn = next !== undefined || messages.length === 0;
      return [notice(error === 'Stopped' ? 'warn' : 'bad', error), ...(canGoOn ? [more] : [])];
    }
    if (next) return [div(''), more];
    if (messages.length > 0) return [div('quiet', 'There are no more.')];
    if (Object.keys(criteria).length === 0) return [empty('inbox', 'No messages yet', 'Press Search to look again.')];
    return [empty('search', 'No message matches', 'IDs must match in full. The Text field finds parts of them.')];
  }
}
