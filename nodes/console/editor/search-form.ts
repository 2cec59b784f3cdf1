import type { Overview } from '../../../lib/console/shapes';
import { may } from './api';
import { button, div, field, fill, h, icon, options } from './dom';
import type { Place } from './view';
import { kindOf, OUTCOMES, STATES } from './wording';

export type Criteria = Record<string, string | number>;

const input = (type: string, placeholder = '') => h('input', '', { type, placeholder, autocomplete: 'off' });

/** The outcomes stand under `done`, as kinds of it. */
function stateChoices(state: string): [string, string][] {
  const outcomes = state === 'done' ? Object.keys(OUTCOMES) : [];
  return [[state, state], ...outcomes.map((outcome): [string, string] => [outcome, `done: ${outcome}`])];
}

/** Keeps the choice, and leaves an unchanged list alone so that a poll does not close it. */
function offer(select: HTMLSelectElement, choices: [string, string][], wanted = select.value): void {
  const known = JSON.stringify(choices);
  if (select.dataset.choices !== known) fill(select, options(choices));
  select.dataset.choices = known;
  select.selectedIndex = Math.max(
    0,
    choices.findIndex(([value]) => value === wanted),
  );
}

/** Shows only where there is more than one store. */
export class StoreChoice {
  readonly select = h('select');
  readonly element = field('Store', this.select, 'whole');

  update({ stores }: Overview, wanted?: string): void {
    const choices = stores.map(({ id, name }): [string, string] => [id, name]);
    offer(this.select, choices, wanted);
    this.element.hidden = stores.length < 2;
  }
}

export class SearchForm {
  readonly element: HTMLFormElement;
  private readonly stores = new StoreChoice();
  private readonly controls = {
    channel: h('select'),
    state: h('select', '', {}, options([['', 'Any'], ...Object.keys(STATES).flatMap(stateChoices)])),
    patientId: input('text'),
    controlId: input('text'),
    text: input('text', 'Anywhere in the message'),
    type: input('text', 'ADT or ADT^A01'),
    from: input('datetime-local'),
    to: input('datetime-local'),
  };
  private overview?: Overview;
  private wanted?: Place;

  constructor(search: () => void) {
    const { channel, state, patientId, controlId, text, type, from, to } = this.controls;
    const times = div('grid', field('Type', type, 'whole'), field('From', from, 'roomy'), field('Until', to, 'roomy'));
    const more = h('details', '', {}, h('summary', '', {}, 'Type and time'), times);
    const clear = (): void => {
      this.preset({ store: this.store });
      if (this.overview) this.update(this.overview);
      search();
    };
    this.element = h(
      'form',
      'search',
      { role: 'search' },
      div(
        'grid',
        [this.stores.element, field('Link or queue', channel), field('State', state)],
        [may('content') && field('Patient ID', patientId), field('Control ID', controlId)],
        may('content') && field('Text', text, 'whole'),
      ),
      more,
      div(
        'actions',
        h('button', 'button primary', { type: 'submit' }, icon('search'), 'Search'),
        button('button', 'Clear', clear),
      ),
    );
    // A filter that is set must stay in sight.
    more.ontoggle = () => (more.open ||= [type, from, to].some(({ value }) => value));
    this.element.onsubmit = (event) => {
      event.preventDefault();
      search();
    };
    channel.onchange = state.onchange = search;
    this.stores.select.onchange = () => {
      channel.value = '';
      if (this.overview) this.update(this.overview);
      search();
    };
  }

  get store(): string {
    return this.stores.select.value;
  }

  get criteria(): Criteria {
    const given = Object.entries(this.controls).filter(([, { value }]) => value.trim());
    return Object.fromEntries(
      given.map(([name, { type, value }]) => [
        name === 'state' && value in OUTCOMES ? 'outcome' : name,
        type === 'datetime-local' ? Date.parse(value) : value.trim(),
      ]),
    );
  }

  /** The store and the link follow with the next update. */
  preset(place: Place): void {
    for (const control of Object.values(this.controls)) control.value = '';
    this.controls.state.value = place.state ?? '';
    this.wanted = place;
  }

  update(overview: Overview): void {
    const { channel: select } = this.controls;
    this.overview = overview;
    this.stores.update(overview, this.wanted?.store);
    const choices = [...overview.links, ...overview.queues].flatMap(({ store, channel, name }): [string, string][] =>
      channel && store === this.store ? [[channel, `${name} (${kindOf(channel)})`]] : [],
    );
    // A queue that has just been emptied leaves the overview, and the search must not widen by itself.
    const chosen = select.selectedOptions[0];
    if (chosen?.value && !choices.some(([value]) => value === chosen.value)) choices.push([chosen.value, chosen.text]);
    offer(select, [['', 'All'], ...choices], this.wanted?.channel);
    this.wanted = undefined;
  }
}
