import type { Node } from 'node-red';
import type { Monitor } from '../../lib/channel/monitor';
import type { Engine } from './engine';

const ERRORS = ['LINK_EXITED', 'PROCESS_CRASHED'];

/** Logs a monitor's warnings and alerts, and passes the alerts to the recourse nodes that watch everything. */
export function reportEvents(engine: Engine, node: Node, name: string, monitor: Monitor): void {
  monitor.on('warning', ({ code, text }) => node.warn(`${code}: ${text}`));
  monitor.on('alert', (alert) => {
    const { code, text, recovered } = alert;
    engine.alerts.emit('alert', alert, name);
    // The store logs its own, once for all its links.
    if (!code.startsWith('STORE_'))
      node[recovered ? 'log' : ERRORS.includes(code) ? 'error' : 'warn'](`${code}: ${text}`);
  });
}
