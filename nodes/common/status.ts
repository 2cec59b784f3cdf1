import type { Node, NodeStatus } from 'node-red';

const INTERVAL_MS = 250;

/** A stand-in for `node.status` that a busy node can call for every message. The last status always shows. */
export function throttledStatus(node: Node): (status: NodeStatus) => void {
  let waiting: NodeStatus | undefined;
  let pause: NodeJS.Timeout | undefined;
  let closed = false;

  function showWaiting(): void {
    const status = waiting;
    waiting = undefined;
    // Set before the call: a Status node may lead straight back here.
    pause = status && setTimeout(showWaiting, INTERVAL_MS).unref();
    if (status) node.status(status);
  }

  node.on('close', () => {
    closed = true;
    clearTimeout(pause);
    node.status({});
  });

  return (status) => {
    if (closed) return;
    waiting = status;
    if (!pause) showWaiting();
  };
}
