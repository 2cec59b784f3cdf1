import type { AuditEntry, Overview } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { get } from './api';
import { action, button, div, empty, fill, notice, span, type Child } from './dom';
import { StoreChoice } from './search-form';
import type { Navigator, View } from './view';
import { fullTime, time } from './wording';

const VERBS: Record<string, string> = {
  view: 'Viewed',
  download: 'Downloaded',
  export: 'Exported',
  dryRun: 'Dry run',
  search: 'Searched',
  resend: 'Resent',
  edit: 'Edited and resent',
  discard: 'Discarded',
  skip: 'Skipped',
  suspend: 'Suspended',
  resume: 'Resumed',
  reset: 'Reset',
  sequence: 'Set the sequence number of',
  move: 'Moved the queue of',
  test: 'Sent a test message on',
};

const LABELS: Record<string, string> = { controlId: 'control ID', patientId: 'patient ID', channels: 'in' };

function detailText({ action, detail = {} }: AuditEntry): string {
  const shown = Object.entries(detail).filter(([name]) => name !== 'newId' && name !== 'before');
  const isTime = (name: string) => action === 'search' && (name === 'from' || name === 'to');
  return shown
    .map(([name, value]) => `${LABELS[name] ?? name} ${isTime(name) ? fullTime(Number(value)) : value}`)
    .join(' · ');
}

export class AuditList {
  readonly element = div('list');
  private latest?: Promise<unknown>;

  constructor(private readonly navigator: Navigator) {}

  /** With `before`, it adds to what is shown. */
  async load(store: string, message?: number, before?: number): Promise<void> {
    const page = get<{ entries: AuditEntry[]; next?: number }>('audit', { store, message, before });
    this.latest = page;
    let shown: Child;
    try {
      const { entries, next } = await page;
      const older =
        next &&
        div(
          'foot',
          action('angle-double-down', 'Show older', () => this.load(store, message, next)),
        );
      const nothing = empty('eye', 'No records yet', 'Every search, view and change in this console is noted here.');
      shown = entries.length > 0 ? [entries.map((entry) => this.entry(store, entry)), older] : nothing;
    } catch (error) {
      shown = notice('bad', messageOf(error));
    }
    const kept = before ? [...this.element.querySelectorAll('.hl7c-entry')] : [];
    if (this.latest === page) fill(this.element, kept, shown);
  }

  private entry(store: string, entry: AuditEntry): HTMLElement {
    const { user, at, name, channel, messageId, detail } = entry;
    const mention = (id: number) => button('mention', `#${id}`, () => this.navigator.showMessage(store, id));
    const copy = typeof detail?.newId === 'number' && [' as ', mention(detail.newId)];
    const where = channel && ` ${messageId ? 'of ' : ''}${name ?? channel}`;
    return div(
      'entry',
      div('line', span('name', user), time(at)),
      div('', VERBS[entry.action] ?? entry.action, messageId && [' ', mention(messageId)], where, copy),
      div('quiet', detailText(entry)),
    );
  }
}

export class AuditView implements View {
  readonly element: HTMLElement;
  private readonly stores = new StoreChoice();
  private readonly list: AuditList;
  private isCurrent = false;

  constructor(navigator: Navigator) {
    this.list = new AuditList(navigator);
    const refresh = action('refresh', 'Refresh', () => this.load());
    const top = div('line', span('quiet grow', 'Who viewed or did what'), refresh);
    this.element = div('view', this.stores.element, top, this.list.element);
    this.stores.select.onchange = () => this.load();
  }

  enter(): void {
    this.isCurrent = false;
  }

  update(overview: Overview): void {
    this.stores.update(overview);
    if (!this.isCurrent) this.load();
  }

  private load(): void {
    const store = this.stores.select.value;
    this.isCurrent = !!store;
    if (store) void this.list.load(store);
    else
      fill(this.list.element, empty('eye', 'No records yet', 'They are kept in the store, once a link is deployed.'));
  }
}
