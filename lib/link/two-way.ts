import type { LinkContext } from './context';

/** Lets those who listen to a link hear of its second direction too. `onStandby` is told when either enters or leaves standby. */
export function joinEvents(first: LinkContext, second: LinkContext, onStandby: () => void): void {
  second.on('alert', (alert) => {
    // Both directions notice when their store fails.
    if (!alert.code.startsWith('STORE_')) first.emit('alert', alert);
  });
  second.on('warning', (fault) => first.emit('warning', fault));
  second.triggers.on('fired', (fired) => first.triggers.emit('fired', fired));
  let passing = false;
  for (const [from, to] of [
    [first, second],
    [second, first],
  ] as const) {
    let wasStandby = from.activity === 'standby';
    from.on('change', () => {
      if (wasStandby !== (from.activity === 'standby')) queueMicrotask(onStandby);
      wasStandby = from.activity === 'standby';
      if (passing) return;
      passing = true;
      to.emit('change');
      passing = false;
    });
  }
}
