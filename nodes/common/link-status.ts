import type { Node, NodeStatus } from 'node-red';
import type { EndpointStatus } from '../../lib/channel/endpoint';
import type { Monitor } from '../../lib/channel/monitor';
import type { Link, LinkStatus } from '../../lib/link/link';
import { throttledStatus } from './status';

type Shown = (LinkStatus | EndpointStatus) & { listens?: boolean };

const LOOKS: Record<Shown['state'], NodeStatus> = {
  ready: { fill: 'green', shape: 'dot', text: 'ready' },
  connected: { fill: 'green', shape: 'dot', text: 'connected' },
  listening: { fill: 'green', shape: 'ring', text: 'listening' },
  idle: { fill: 'green', shape: 'ring', text: 'idle' },
  starting: { fill: 'yellow', shape: 'ring', text: 'starting' },
  connecting: { fill: 'yellow', shape: 'ring', text: 'connecting' },
  standby: { fill: 'grey', shape: 'ring', text: 'standby' },
  unused: { fill: 'grey', shape: 'ring', text: 'unused' },
  suspended: { fill: 'grey', shape: 'dot', text: 'suspended' },
  down: { fill: 'red', shape: 'ring', text: 'down' },
  exited: { fill: 'red', shape: 'dot', text: 'exited' },
  frozen: { fill: 'red', shape: 'dot', text: 'frozen' },
};

/** Made on first use, since the first use of Intl takes 30 ms. */
let compact: Intl.NumberFormat | undefined;
const countText = (count: number) =>
  (compact ??= new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })).format(count);
/** A busy link changes with every message, and working out a status takes longer than noting that. */
const REFRESH_MS = 100;

function statusOf({ state, waiting, alerts, listens, reason }: Shown): NodeStatus {
  if (alerts.some(({ code }) => code === 'STORE_FAILED')) return { fill: 'red', shape: 'dot', text: 'store failed' };
  if (state === 'down' && listens && reason?.endsWith('the port is in use'))
    return { ...LOOKS.down, text: 'port in use' };
  const look = LOOKS[state];
  const text = waiting > 0 ? `${look.text} (${countText(waiting)})` : look.text;
  return { ...look, text, fill: look.fill === 'green' && alerts.length > 0 ? 'yellow' : look.fill };
}

/** Keeps a node's status in step with a link or endpoint. The number in brackets is what waits in the store. */
export function showStatus(node: Node, monitor: Monitor, read: () => Shown): void {
  const show = throttledStatus(node);
  let shown = '';
  let timer: NodeJS.Timeout | undefined;
  const refresh = (): void => {
    timer = undefined;
    const status = statusOf(read());
    const key = JSON.stringify(status);
    if (key !== shown) show(status);
    shown = key;
  };
  const changed = () => void (timer ??= setTimeout(refresh, REFRESH_MS));
  monitor.on('change', changed);
  node.on('close', () => {
    monitor.off('change', changed);
    clearTimeout(timer);
  });
  refresh();
}

export function showLinkStatus(node: Node, link: Link): void {
  showStatus(node, link.context, () => link.status());
}
