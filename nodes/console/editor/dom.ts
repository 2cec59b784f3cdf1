// Strings only ever become text nodes and attribute values here, so nothing in a message can turn into markup.

export type Child = Node | string | false | 0 | undefined | Child[];
type Attributes = Record<string, string | boolean | undefined>;

function nodesOf(children: Child[]): (Node | string)[] {
  return children.flatMap((child) => (Array.isArray(child) ? nodesOf(child) : child || []));
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...nodesOf(children));
}

/** `classes` are given without the `hl7c-` that each gets. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  classes = '',
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (classes) element.className = classes.trim().replace(/\S+/g, 'hl7c-$&');
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : value);
  }
  fill(element, children);
  return element;
}

export const div = (classes: string, ...children: Child[]) => h('div', classes, {}, children);
export const span = (classes: string, ...children: Child[]) => h('span', classes, {}, children);

export function icon(name: string): HTMLElement {
  return h('i', '', { class: `fa fa-${name}`, 'aria-hidden': 'true' });
}

export function button(classes: string, label: Child, press: () => unknown, attributes: Attributes = {}) {
  const element = h('button', classes, { type: 'button', ...attributes }, label);
  element.onclick = press;
  return element;
}

export function action(iconName: string, label: string, press: () => unknown, attributes: Attributes = {}) {
  return button('button', [icon(iconName), label], press, attributes);
}

export function field(label: string, control: HTMLElement, classes = ''): HTMLElement {
  control.setAttribute('aria-label', label);
  return h('label', `field ${classes}`, {}, span('', label), control);
}

export function options(choices: [value: string, label: string][]): HTMLOptionElement[] {
  return choices.map(([value, label]) => h('option', '', { value }, label));
}

/** Pairs with no value are left out. */
export function facts(...pairs: [label: string, value: Child][]): HTMLElement {
  const shown = pairs.filter(([, value]) => value);
  return h(
    'dl',
    'facts',
    {},
    shown.map(([label, value]) => [h('dt', '', {}, label), h('dd', '', {}, value)]),
  );
}

const NOTICE_ICONS = { bad: 'exclamation-circle', warn: 'exclamation-triangle', good: 'check-circle' };

export function notice(tone: keyof typeof NOTICE_ICONS, ...children: Child[]): HTMLElement {
  return div(`notice ${tone}`, icon(NOTICE_ICONS[tone]), div('', children));
}

export function empty(iconName: string, title: string, advice: string): HTMLElement {
  return div('empty', icon(iconName), h('strong', '', {}, title), span('', advice));
}

/** Makes a parent's children look like new ones without replacing them, so that a refresh keeps focus and clicks. */
export function morph(parent: Node, wanted: Node[]): void {
  wanted.forEach((next, place) => {
    const current = parent.childNodes[place];
    if (!current) parent.appendChild(next);
    else if (current.nodeName !== next.nodeName) current.replaceWith(next);
    else if (current instanceof Element && next instanceof Element) {
      for (const name of current.getAttributeNames()) if (!next.hasAttribute(name)) current.removeAttribute(name);
      for (const { name, value } of next.attributes) current.setAttribute(name, value);
      (current as HTMLElement).onclick = (next as HTMLElement).onclick;
      morph(current, [...next.childNodes]);
    } else if (current.nodeValue !== next.nodeValue) current.nodeValue = next.nodeValue;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** Up and Down move between the items of a list. */
export function arrowKeys(list: HTMLElement, selector: string): void {
  list.addEventListener('keydown', (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const items = [...list.querySelectorAll<HTMLElement>(selector)];
    const place = items.indexOf(event.target as HTMLElement);
    if (!step || place < 0) return;
    event.preventDefault();
    items[place + step]?.focus();
  });
}
