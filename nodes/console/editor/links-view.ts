import {
  isHalted,
  type Counts,
  type QueueCounts,
  type LinkState,
  type Overview,
  type QueueState,
} from '../../../lib/console/shapes';
import { may } from './api';
import { action, arrowKeys, button, div, empty, facts, h, icon, morph, notice, span, type Child } from './dom';
import { linkActions, moveAction } from './link-actions';
import { LinkFilter, byFlow } from './link-groups';
import { rateGraph } from './rate-graph';
import { tableCard, tableTone } from './table-card';
import type { Navigator, Place, View } from './view';
import { counted, duration, fullTime, kindTag, number } from './wording';

const TONES: Record<string, string> = {
  connected: 'good',
  listening: 'good',
  idle: 'good',
  ready: 'good',
  starting: 'warn',
  connecting: 'warn',
  suspended: 'warn',
  down: 'bad',
  exited: 'bad',
  frozen: 'bad',
  broken: 'bad',
};

function toneOf({ state, alerts }: LinkState): string {
  const tone = TONES[state] ?? 'off';
  return tone === 'good' && alerts.length > 0 ? 'warn' : tone;
}

const isTroubled = (link: LinkState) => ['bad', 'warn'].includes(toneOf(link));

function sequenceText(sequence: number | undefined): string | undefined {
  if (sequence === undefined) return undefined;
  return sequence > 0 ? String(sequence) : sequence === 0 ? 'none yet' : 'to be resynchronised';
}

function placeOf({ kind, listens, address }: LinkState): string {
  if (kind === 'destination') return 'Delivers through its flow';
  if (kind) return `${kind === 'file-in' ? 'Reads' : 'Writes to'} ${address}`;
  return `${listens ? 'Listens on' : 'Dials'} ${address}`;
}

function openSettings({ id, kind }: LinkState): void {
  if (kind) RED.editor.edit(RED.nodes.node(id) as never);
  else RED.editor.editConfig('', 'hl7-link', id, '');
}

function summary({ links, queues, tables }: Overview): HTMLElement {
  // A two-way link has two cards.
  const count = (some: LinkState[]) => new Set(some.map(({ id }) => id)).size;
  const troubled = count(links.filter(isTroubled));
  const badTables = tables.filter(({ error }) => error).length;
  const errors = [...links, ...queues].reduce((sum, one) => sum + one.errors, 0);
  const stranded = queues.reduce((sum, queue) => sum + (queue.orphaned ? queue.waiting : 0), 0);
  const parts = [
    troubled && `${troubled} of ${counted(count(links), 'link')} ${troubled === 1 ? 'needs' : 'need'} attention`,
    errors && `${counted(errors, 'message')} in error`,
    stranded && `${counted(stranded, 'message')} stranded`,
    badTables && `${counted(badTables, 'table')} cannot be loaded`,
  ].filter(Boolean);
  return parts.length > 0 ? notice('warn', parts.join(' · ')) : notice('good', 'Nothing needs attention');
}

export class LinksView implements View {
  private readonly summary = div('', div('quiet', 'Loading…'));
  private readonly filter = new LinkFilter(() => this.overview && this.update(this.overview));
  private readonly cards = div('stack');
  readonly element = div('view', this.summary, this.filter.element, this.cards);
  private readonly opened = new Set<string>();
  private overview?: Overview;

  constructor(private readonly navigator: Navigator) {
    arrowKeys(this.element, 'button.hl7c-card-head');
  }

  update(overview: Overview): void {
    const { links, queues, tables } = (this.overview = overview);
    const isEmpty = (this.filter.element.hidden = links.length + queues.length + tables.length === 0);
    const advice = 'Add an mllp in or mllp out node and deploy, or start from Import, Examples in the menu.';
    morph(this.summary, [isEmpty ? empty('exchange', 'No links are deployed', advice) : summary(overview)]);
    const groups = this.groups(overview).filter(([, cards]) => cards.length > 0);
    const shown = groups.map(([title, cards]) => div('cards', h('h3', '', {}, title), cards));
    morph(this.cards, shown.length > 0 || isEmpty ? shown : [empty('filter', 'Nothing matches the filter', '')]);
  }

  private groups(overview: Overview): [title: string, cards: HTMLElement[]][] {
    const { filter } = this;
    const ofFlows = byFlow(overview.links).map(({ flow, links }): [string, HTMLElement[]] => {
      const passes = (link: LinkState) =>
        filter.passes(isTroubled(link) || link.errors > 0, flow, link.name, link.address, link.state);
      return [flow, links.filter(passes).map((link) => this.linkCard(link, overview))];
    });
    const queues = overview.queues.filter(({ orphaned, errors, name }) =>
      filter.passes(orphaned || errors > 0, 'queues', name),
    );
    const tables = overview.tables.filter((table) => filter.passes(tableTone(table) !== 'good', 'tables', table.name));
    return [
      ...ofFlows,
      ['Queues', queues.map((queue) => this.queueCard(queue, overview))],
      ['Tables', tables.map(tableCard)],
    ];
  }

  /** Each count leads to its messages. */
  private chips(queueCounts: QueueCounts & { store?: string; channel?: string; counts?: Counts }, now: number): Child {
    const { store = '', channel, waiting, oldestAt = now, awaiting, errors, counts } = queueCounts;
    const chip = (tone: string, state: Place['state'], label: string) =>
      button(`chip ${tone}`, label, () => this.navigator.showMessages({ store, channel, state }));
    return [
      errors && chip('bad', 'error', counted(errors, 'error')),
      waiting && chip('warn', 'queued', `${number(waiting)} waiting, oldest ${duration(now - oldestAt)}`),
      awaiting && chip('off', 'awaiting', `${number(awaiting)} awaiting an ACK`),
      counts?.unconfirmed && chip('off', 'unconfirmed', `${number(counts.unconfirmed)} unconfirmed`),
    ];
  }

  private linkCard(link: LinkState, overview: Overview): HTMLElement {
    const { id, name, state, reason, lastMessageAt, owner, channel } = link;
    const { now } = overview;
    const key = link.twoWay ? `${id} ${link.direction}` : id;
    const isOpen = this.opened.has(key);
    const toggle = () => {
      if (!this.opened.delete(key)) this.opened.add(key);
      this.update(overview);
    };
    const tone = toneOf(link);
    const title = [icon(isOpen ? 'angle-down' : 'angle-right'), span('name', name), kindTag(channel)];
    const why = state === 'unused' ? 'No mllp in or mllp out node uses it' : reason;
    const alerts = link.alerts.filter(({ code }) => !['LINK_LOST', 'LINK_EXITED', 'STORE_FAILED'].includes(code));
    const activity = lastMessageAt ? `Last message ${duration(now - lastMessageAt)} ago` : 'No message since the start';
    return h(
      'section',
      `card ${tone}`,
      { 'aria-label': link.twoWay ? `${name}, ${link.direction}` : name },
      button('card-head', [title, span(`pill ${tone}`, icon('circle'), state)], toggle, {
        'aria-expanded': `${isOpen}`,
      }),
      div(
        'card-line',
        channel && [
          div('quiet', div('', placeOf(link)), div('', activity), owner && div('', `Owned by ${owner}`)),
          rateGraph(link.rate),
        ],
      ),
      div(
        'reasons',
        why && div('', why),
        alerts.map(({ text }) => div('', text)),
      ),
      div('chips', this.chips(link, now)),
      isOpen && div('card-more', this.details(link, overview), div('actions', this.actions(link, overview))),
    );
  }

  private details(link: LinkState, { stores }: Overview): Child {
    const { counts, peers, sequence, lastMessageAt, instances = [], direction, kind } = link;
    if (!link.channel) return undefined;
    return facts(
      ['Peers', !kind && (peers.length > 0 ? peers.map((peer) => div('', peer)) : 'none connected')],
      [direction === 'in' ? 'Number expected' : 'Next number', sequenceText(sequence)],
      [direction === 'in' ? 'Accepted' : kind ? 'Finished' : 'Acknowledged', number(counts.accepted)],
      ['Delivered', (kind || direction === 'in') && number(counts.delivered)],
      ['Filtered', counts.filtered > 0 && number(counts.filtered)],
      ['Failed', number(counts.failed)],
      direction === 'in' ? ['Duplicates', number(counts.duplicates)] : ['Retries', number(counts.retries)],
      ['Last message', lastMessageAt && fullTime(lastMessageAt)],
      ['Store', stores.length > 1 && stores.find(({ id }) => id === link.store)?.name],
      [
        'Instances',
        instances.length > 0 &&
          instances.map(({ name, self, state }) => div('', `${name}${self ? ' (this one)' : ''}: ${state}`)),
      ],
    );
  }

  private actions(link: LinkState, overview: Overview): Child {
    const { id, store, channel } = link;
    const { navigator } = this;
    const isMovable = isHalted(link) && link.direction === 'out' && link.waiting > 0;
    return [
      store && channel && action('list', 'Messages', () => navigator.showMessages({ store, channel })),
      channel && may('write') && [linkActions(link, navigator), isMovable && moveAction(link, overview, navigator)],
      !!RED.nodes.node(id) && action('cog', 'Settings', () => openSettings(link)),
    ];
  }

  private queueCard(queue: QueueState, overview: Overview): HTMLElement {
    const { store, channel, name, kind, orphaned, waiting, owner } = queue;
    const tone = orphaned ? 'warn' : 'good';
    const ofNode = kind === 'queue' || kind === 'follow';
    const user = kind === 'dest' || kind === 'file' ? 'node' : 'link';
    const wrongWay = kind === 'in' && overview.links.some(({ id, direction }) => direction && channel === `in:${id}`);
    const reader = ofNode ? 'queue in' : wrongWay && 'mllp in';
    const state = !orphaned ? 'in use' : reader ? 'no reader' : `${user} gone`;
    const why = reader ? `No ${reader} node takes these messages` : `Its ${user} was deleted, disabled or cannot start`;
    const isMovable = orphaned && waiting > 0 && ['in', 'out', 'queue', 'dest', 'file'].includes(kind) && may('write');
    return h(
      'section',
      `card ${tone}`,
      { 'aria-label': name },
      div(
        'card-head',
        icon('inbox'),
        span('name', name),
        kindTag(channel),
        span(`pill ${tone}`, icon('circle'), state),
      ),
      div('reasons', orphaned && div('', why), owner && div('quiet', `Owned by ${owner}`)),
      div('chips', this.chips(queue, overview.now)),
      div(
        'actions',
        action('list', 'Messages', () => this.navigator.showMessages({ store, channel })),
        isMovable && moveAction(queue, overview, this.navigator),
      ),
    );
  }
}
