// A text area for a message, which names the field at the cursor and marks those that a NAK complains of.
import { errorLocations } from '../../../lib/console/error-locations';
import { nameOf, placesOf, rangeOf, type Place } from '../../../lib/console/places';
import type { MessageContent } from '../../../lib/console/shapes';
import { formatPath } from '../../../lib/v2/path';
import { messageArea } from './dialog';
import { button, div, fill, h, span, type Child } from './dom';

/** The latest reply that names a place. */
function locationsIn({ finalReply, reply, attempts }: MessageContent): string[] {
  const replies = [finalReply, reply, ...attempts.map((attempt) => attempt.reply).reverse()];
  return replies.map((one) => errorLocations(one?.text ?? '')).find((paths) => paths.length > 0) ?? [];
}

function withMarks(text: string, places: Place[], paths: string[]): Child {
  const ranges = paths.flatMap((path) => rangeOf(places, path) ?? []).sort((a, b) => a.start - b.start);
  let done = 0;
  const pieces = ranges.map(({ start, end }) => {
    if (start < done) return undefined;
    const before = text.slice(done, start);
    done = end;
    return [before, h('mark', '', {}, text.slice(start, end))];
  });
  return [pieces, text.slice(done)];
}

/** `start` puts the cursor in place, once the element is on screen. */
export function messageEditor(content: MessageContent) {
  const area = messageArea(content.text);
  const paths = locationsIn(content);
  // A text area cannot colour its text, so the marks are in a copy behind it.
  const marks = h('div', 'marks-text');
  const cursor = h('div', 'cursor', { 'aria-live': 'polite' });
  let places: Place[] = [];

  function showCursor(): void {
    const place = places.find(({ end }) => end >= area.selectionStart);
    fill(cursor, place ? [span('path', formatPath(place.path)), ' ', nameOf(place.path, content.names)] : '\u00a0');
  }
  function showText(): void {
    places = placesOf(area.value);
    if (paths.length > 0) fill(marks, withMarks(area.value, places, paths));
    showCursor();
  }
  function select(path: string | undefined): void {
    const { start = 0, end = 0 } = (path && rangeOf(places, path)) || {};
    area.focus();
    area.setSelectionRange(end, end);
    const lines = area.value.slice(0, start).split('\n');
    const fontSize = parseFloat(getComputedStyle(area).fontSize);
    // The font has a fixed width, of about 0.6 of its size.
    area.scrollTo(
      (lines.at(-1)?.length ?? 0) * fontSize * 0.6 - area.clientWidth / 2,
      lines.length * fontSize * 1.5 - area.clientHeight / 2,
    );
    showCursor();
  }
  area.addEventListener('input', showText);
  for (const event of ['selectionchange', 'keyup', 'click']) area.addEventListener(event, showCursor);
  area.onscroll = () => (marks.style.translate = `${-area.scrollLeft}px ${-area.scrollTop}px`);
  showText();

  const buttons = paths.map((path) => button('chip bad', path, () => select(path)));
  const element = div(
    'stack',
    paths.length > 0 && div('chips', span('quiet', 'The NAK points at'), buttons),
    div('marked', h('div', 'marks', { 'aria-hidden': 'true' }, marks), area),
    cursor,
  );
  return { element, area, start: () => select(paths[0]) };
}
