import { h } from './dom';
import { counted, number } from './wording';

const SVG = 'http://www.w3.org/2000/svg';
const HEIGHT = 20;

/** A bar for each period, scaled to the busiest. */
export function rateGraph(rate: number[]): HTMLElement {
  const peak = Math.max(0, ...rate);
  const total = rate.reduce((sum, count) => sum + count, 0);
  const bars = rate.map((count, place) =>
    count ? `M${place} ${HEIGHT}v-${Math.max(2, (count / peak) * HEIGHT)}h1V${HEIGHT}z` : '',
  );
  const graph = document.createElementNS(SVG, 'svg');
  graph.setAttribute('viewBox', `0 0 ${rate.length} ${HEIGHT}`);
  graph.setAttribute('preserveAspectRatio', 'none');
  graph.appendChild(document.createElementNS(SVG, 'path')).setAttribute('d', bars.join(''));
  const label = `${counted(total, 'message')} in the last 10 minutes, at most ${number(peak)} in 10 seconds`;
  return h('span', 'rate', { role: 'img', 'aria-label': label, title: label }, graph, `${number(total)} in 10 min`);
}
