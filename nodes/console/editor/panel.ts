import type { Overview } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { get } from './api';
import { AuditView } from './audit-view';
import { button, div, h, icon, morph, notice } from './dom';
import { LinksView } from './links-view';
import { MessageView } from './message-view';
import { MessagesView } from './messages-view';
import type { Navigator, Place, View } from './view';

const POLL_MS = 2000;

interface Visit {
  view: View;
  scrollTop: number;
  focus: Element | null;
}

/** The sidebar: three tabs, and over them the messages that were opened. */
export class Panel implements Navigator {
  readonly element: HTMLElement;
  private readonly messages = new MessagesView(this);
  private readonly tabs = new Map<View, HTMLElement>();
  private readonly trouble = h('div', 'trouble', { role: 'status' });
  private readonly body = div('body');
  private readonly enlarger = button('enlarge', '', () => this.setLarge(!this.element.popover));
  private readonly shrink = () => this.setLarge(false);
  private readonly trail: Visit[] = [];
  private readonly sight = new IntersectionObserver(() => this.refresh());
  private readonly timer = setInterval(() => !this.polling && this.refresh(), POLL_MS);
  private view: View = new LinksView(this);
  private overview?: Overview;
  private polling?: Promise<Overview>;

  constructor() {
    const views = { Links: this.view, Messages: this.messages, Audit: new AuditView(this) };
    for (const [label, view] of Object.entries(views)) {
      this.tabs.set(
        view,
        button('tab', label, () => this.choose(view), { role: 'tab' }),
      );
    }
    const tabList = h('div', 'tabs', { role: 'tablist' }, ...this.tabs.values());
    this.element = h(
      'div',
      'root panel',
      { id: 'hl7-console' },
      div('top', tabList, this.enlarger),
      this.trouble,
      this.body,
    );
    this.element.onkeydown = (event) => {
      if (event.key === 'Escape' && this.trail.length > 0) this.back();
      else if (event.key === 'Escape') this.shrink();
      // Delete, the arrows and Ctrl-A would otherwise act on the nodes that are selected in the flow.
      const isTextShortcut = 'acxvz'.includes(event.key);
      if (!(event.ctrlKey || event.metaKey) || isTextShortcut) event.stopPropagation();
    };
    this.choose(this.view);
    this.shrink();
    this.sight.observe(this.element);
    RED.events.on('editor:open', this.shrink);
  }

  stop(): void {
    clearInterval(this.timer);
    this.sight.disconnect();
    RED.events.off('editor:open', this.shrink);
  }

  showMessages(place: Place): void {
    this.messages.preset(place);
    this.choose(this.messages);
    this.tabs.get(this.messages)?.focus();
  }

  showMessage(store: string, id: number): void {
    this.trail.push({ view: this.view, scrollTop: this.body.scrollTop, focus: document.activeElement });
    this.show(new MessageView(this, store, id));
  }

  back(): void {
    const visit = this.trail.pop();
    if (!visit) return;
    this.show(visit.view);
    this.body.scrollTop = visit.scrollTop;
    const { focus } = visit;
    (focus instanceof HTMLElement && this.body.contains(focus) ? focus : this.tabs.get(visit.view))?.focus();
  }

  /** Asks nothing while nobody can see the answer. */
  async refresh(): Promise<void> {
    if (document.hidden || this.element.offsetWidth === 0) return;
    const polling = (this.polling = get<Overview>('overview'));
    const outcome = await polling.catch(messageOf);
    if (polling !== this.polling) return;
    this.polling = undefined;
    this.element.classList.toggle('hl7c-stale', typeof outcome === 'string');
    if (typeof outcome === 'string') {
      return morph(this.trouble, [notice('bad', `${outcome}. What is shown may be out of date.`)]);
    }
    const failed = outcome.stores.filter(({ error }) => error);
    morph(
      this.trouble,
      failed.map(({ name, error }) => notice('bad', `${name}: ${error?.text}`)),
    );
    this.overview = outcome;
    this.view.update(outcome);
  }

  /** Node-RED 5 gives a sidebar only a part of the window's height. */
  private setLarge(large: boolean): void {
    const label = large ? 'Shrink' : 'Enlarge';
    this.element.popover = large ? 'manual' : null;
    if (large) this.element.showPopover();
    this.enlarger.replaceChildren(icon(large ? 'compress' : 'expand'));
    this.enlarger.title = this.enlarger.ariaLabel = label;
  }

  private choose(chosen: View): void {
    this.trail.length = 0;
    for (const [view, tab] of this.tabs) tab.setAttribute('aria-selected', String(view === chosen));
    this.show(chosen);
  }

  private show(view: View): void {
    this.view = view;
    this.body.replaceChildren(view.element);
    this.body.scrollTop = 0;
    view.enter?.();
    if (this.overview) view.update(this.overview);
  }
}
