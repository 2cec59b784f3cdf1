import type { Node } from 'node-red';
import type { Alert } from '../../lib/channel/alerts';
import { ErrorWatch } from '../../lib/channel/error-watch';
import type { Engine } from '../common/engine';
import type { FlowMessage } from '../common/flow-message';
import { throttledStatus } from '../common/status';

const CHECK_MS = 1000;

/** By node id, so that errors which come during a deploy are reported after it. */
const errorWatches = new Map<string, ErrorWatch>();

export function alertMessage(alert: Alert, name: string): FlowMessage {
  return { topic: alert.code, payload: { kind: 'alert', link: name, ...alert }, hl7: { link: name } };
}

/** Has a node emit the alerts of every link, destination, folder and queue, and one for new errors. */
export function watchAll(engine: Engine, node: Node): void {
  const show = throttledStatus(node);
  const emit = (alert: Alert, name: string): void => {
    show({ fill: alert.recovered ? 'green' : 'yellow', shape: 'dot', text: alert.code });
    // While a deploy is under way, the nodes behind this one may not be running yet.
    engine.tracker.deploys.whenOver(() => node.send(alertMessage(alert, name)));
  };
  const errors = errorWatches.get(node.id) ?? new ErrorWatch();
  errorWatches.set(node.id, errors);
  const check = async (): Promise<void> => {
    const found = await errors.check([...engine.stores.open.values()]);
    if (found) {
      const { names, ...alert } = found;
      emit(alert, names.join(', '));
    }
    timer.refresh();
  };
  const timer = setTimeout(() => void check(), CHECK_MS).unref();
  engine.alerts.on('alert', emit);
  show({ fill: 'green', shape: 'ring', text: 'watching all' });
  node.on('close', (removed: boolean, done: () => void) => {
    engine.alerts.off('alert', emit);
    clearTimeout(timer);
    if (removed) errorWatches.delete(node.id);
    done();
  });
}
