import type { Node, NodeAPI, NodeDef } from 'node-red';
import { faultOf, messageOf } from '../../lib/errors';
import type { SchematronResult, SchematronValidator } from '../../lib/schematron';
import type { FlowMessage } from '../common/flow-message';
import { throttledStatus } from '../common/status';
import { openValidator } from './open-validator';
import { documentOf, isOwnFault, recordFault, recordResult } from './verdict';

export = function (RED: NodeAPI): void {
  // A partial deploy leaves most nodes running, and their schemas may have changed all the same.
  const afterDeploy = new Set<() => void>();
  const onDeploy = (): void => afterDeploy.forEach((reload) => reload());

  function SchematronNode(this: Node, config: NodeDef): void {
    RED.nodes.createNode(this, config);
    const show = throttledStatus(this);
    let opened: SchematronValidator | undefined;
    let line: Promise<unknown> = Promise.resolve();
    let closed = false;
    let starting = true;

    const validator = (): SchematronValidator => (opened ??= openValidator(config, RED.settings.userDir));
    const inTurn = (work: () => Promise<void>): void => {
      line = line.then(work).catch((error) => this.error(messageOf(error)));
    };

    const load = async (): Promise<void> => {
      try {
        show({ fill: 'yellow', shape: 'ring', text: 'loading' });
        const warnings = await validator().load();
        for (const warning of warnings) this.warn(warning);
        show({
          fill: warnings.length > 0 ? 'yellow' : 'green',
          shape: 'dot',
          text: warnings.length > 0 ? 'ready, see log' : 'ready',
        });
      } catch (error) {
        if (closed) return;
        this.error(`${faultOf(error).code}: ${messageOf(error)}`);
        show({ fill: 'red', shape: 'ring', text: 'schema not loaded' });
      }
    };
    const reload = (): void => {
      if (!starting) inTurn(load);
      starting = false;
    };

    this.on('input', (msg: FlowMessage, send, done) => {
      inTurn(async () => {
        let result: SchematronResult | undefined;
        let failure: Error | undefined;
        try {
          result = await validator().validate(documentOf(msg.payload));
          recordResult(msg, result);
          show({ fill: result.valid ? 'green' : 'yellow', shape: 'dot', text: result.valid ? 'valid' : 'invalid' });
        } catch (error) {
          const fault = faultOf(error);
          if (isOwnFault(fault)) failure = error as Error;
          recordFault(msg, fault);
          show({ fill: 'red', shape: failure ? 'ring' : 'dot', text: failure ? 'cannot validate' : 'refused' });
        }
        if (closed && failure) return done(failure);
        send(result?.valid ? [msg, null] : [null, msg]);
        done(failure);
      });
    });

    this.on('close', async (done: () => void) => {
      closed = true;
      afterDeploy.delete(reload);
      if (afterDeploy.size === 0) RED.events.removeListener('flows:started', onDeploy);
      await opened?.close();
      await line;
      done();
    });

    if (afterDeploy.size === 0) RED.events.on('flows:started', onDeploy);
    afterDeploy.add(reload);
    inTurn(load);
  }

  RED.nodes.registerType('hl7-schematron', SchematronNode);
};
