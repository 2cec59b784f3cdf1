import type { Node, NodeAPI } from 'node-red';
import { faultOf } from '../../lib/errors';
import type { SchematronValidator } from '../../lib/schematron';
import { SerialQueue } from '../../lib/serial-queue';
import type { FlowMessage } from '../common/flow-message';
import { onClose, onInput, registerNode, type Send } from '../common/register';
import { throttledStatus } from '../common/status';
import { openValidator } from './open-validator';
import { documentOf, isOwnFault, recordFault, recordResult } from './verdict';

/** Loads and checks strictly in turn, so that even a message that is refused at once keeps its place. */
class Checker {
  private readonly show: ReturnType<typeof throttledStatus>;
  private readonly queue = new SerialQueue();
  private closed = false;

  constructor(
    private readonly node: Node,
    private readonly validator: SchematronValidator,
  ) {
    this.show = throttledStatus(node);
  }

  load(): Promise<void> {
    return this.queue.run(async () => {
      try {
        this.show({ fill: 'yellow', shape: 'ring', text: 'loading' });
        const warnings = await this.validator.load();
        for (const warning of warnings) this.node.warn(warning);
        const warned = warnings.length > 0;
        this.show({ fill: warned ? 'yellow' : 'green', shape: 'dot', text: warned ? 'ready, see log' : 'ready' });
      } catch (error) {
        const { code, text } = faultOf(error);
        if (!this.closed) this.node.error(`${code}: ${text}`);
        this.show({ fill: 'red', shape: 'ring', text: 'schema not loaded' });
      }
    });
  }

  check(msg: FlowMessage, send: Send): Promise<void> {
    return this.queue.run(async () => {
      try {
        const result = await this.validator.validate(documentOf(msg.payload));
        recordResult(msg, result);
        this.show({ fill: result.valid ? 'green' : 'yellow', shape: 'dot', text: result.valid ? 'valid' : 'invalid' });
        send(result.valid ? [msg, null] : [null, msg]);
      } catch (error) {
        // A redeploy is no verdict: a stored message is delivered again.
        if (this.closed) throw error;
        const fault = faultOf(error);
        recordFault(msg, fault);
        this.show({ fill: 'red', shape: 'ring', text: isOwnFault(fault) ? 'cannot validate' : 'message refused' });
        send([null, msg]);
        if (isOwnFault(fault)) throw error;
      }
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.validator.close();
    await this.queue.drained();
  }
}

export = function (RED: NodeAPI): void {
  // A partial deploy leaves most nodes running, and their schemas may have changed all the same.
  const running = new Map<Checker, { isNew: boolean }>();

  function reloadOlderNodes(): void {
    for (const [checker, state] of running) {
      if (!state.isNew) void checker.load();
      state.isNew = false;
    }
  }

  registerNode(RED, 'hl7-schematron', (node, config) => {
    const checker = new Checker(node, openValidator(config, RED.settings.userDir));
    if (running.size === 0) RED.events.on('flows:started', reloadOlderNodes);
    running.set(checker, { isNew: true });
    void checker.load();

    onInput(node, (msg, send) => checker.check(msg, send));
    onClose(node, () => {
      running.delete(checker);
      if (running.size === 0) RED.events.removeListener('flows:started', reloadOlderNodes);
      return checker.close();
    });
  });
};
