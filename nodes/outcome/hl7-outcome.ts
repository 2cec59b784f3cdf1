import type { NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { engineOf } from '../common/engine';
import type { FlowMessage } from '../common/flow-message';
import { onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import { settings, VERDICTS } from './settings';

const FILLS = { delivered: 'green', filtered: 'grey', retry: 'yellow', failed: 'red' } as const;
const UNTRACKED =
  'The message did not come from an mllp in, queue in, file in or destination node, or was finished already. ' +
  'Pass msg on from node to node, and call node.done() in a function that sends later';

/** The flow's own wording, from a function or a Catch node. */
function reasonIn({ hl7, error: caught }: FlowMessage): string | undefined {
  const own: unknown = hl7?.error;
  const reason =
    typeof own === 'string' ? own : (hl7?.error?.text ?? (caught as { message?: unknown } | undefined)?.message);
  return reason === undefined ? undefined : String(reason);
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-outcome', (node, config) => {
    const { outcome } = readSettings(settings, config);
    const show = throttledStatus(node);
    let warned = false;
    onInput(node, (msg, send) => {
      const verdict = outcome === 'auto' ? VERDICTS.find((known) => known === msg.hl7?.outcome) : outcome;
      if (!verdict) throw new Hl7Error('BAD_OUTCOME', `msg.hl7.outcome must be one of ${VERDICTS.join(', ')}`);
      const copy = engine.tracker.ticketOf(msg)?.copyAt(node, msg);
      if (copy) (copy.ticket.verdicts ??= []).push({ verdict, copy, detail: reasonIn(msg) });
      else if (!warned) node.warn(UNTRACKED);
      warned ||= !copy;
      show(
        copy
          ? { fill: FILLS[verdict], shape: 'dot', text: verdict }
          : { fill: 'yellow', shape: 'ring', text: 'no stored message' },
      );
      send(msg);
    });
  });
};
