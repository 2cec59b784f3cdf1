import { createRequire } from 'node:module';
import type { Node, NodeAPI } from 'node-red';
import { type Fault, type Finding, Hl7Error, faultOf } from '../../lib/errors';
import { readSettings } from '../../lib/settings';
import { V2Message } from '../../lib/v2';
import { splitBatch } from '../../lib/v2/batch';
import { headerOf } from '../../lib/v2/header';
import type { Profile } from '../../lib/v2/validation/profile/model';
import type { ValidationSettings } from '../../lib/v2/validation/settings';
import { validate } from '../../lib/v2/validation/validate';
import { recognise } from '../../lib/v2/wire';
import { type FlowMessage, describe } from '../common/flow-message';
import { onClose, onInput, registerNode } from '../common/register';
import { throttledStatus } from '../common/status';
import type * as Profiles from './profile-source';
import { settings } from './settings';

const INVALID = 'INVALID_MESSAGE';

function readMessage(msg: FlowMessage): V2Message {
  const given = recognise(msg.payload);
  if (!(given instanceof V2Message) && splitBatch(given)) {
    throw new Hl7Error('UNEXPECTED_BATCH', 'The payload is a batch; split it with a message node first');
  }
  const message = given instanceof V2Message ? given : V2Message.parse(given);
  const header = headerOf(message);
  describe(msg, { ...header, warnings: [...new Set([...(msg.hl7?.warnings ?? []), ...header.warnings])] });
  return message;
}

function judge(
  msg: FlowMessage,
  options: ValidationSettings,
  profiles?: Profile[],
): { findings: Finding[]; error?: Fault } {
  try {
    const findings = validate(readMessage(msg), options, profiles);
    const [first, ...others] = findings.filter(({ severity }) => severity === 'error');
    if (!first) return { findings };
    return {
      findings,
      error: { code: INVALID, text: first.text + (others.length ? `, and ${others.length} more` : '') },
    };
  } catch (error) {
    if (!(error instanceof Hl7Error)) throw error;
    return {
      findings: [{ severity: 'error', text: error.message, location: '', code: error.code }],
      error: faultOf(error),
    };
  }
}

/** A check that could not read the message left the same code in its finding. */
function isFromCheck({ code }: Fault, findings: unknown): boolean {
  return code === INVALID || (Array.isArray(findings) && (findings as Finding[])[0]?.code === code);
}

export = function (RED: NodeAPI) {
  // A partial deploy leaves most nodes running, and their profiles may have changed all the same.
  const sources = new Set<Profiles.ProfileSource>();
  const refresh = () => sources.forEach((source) => source.refresh());

  function openSource(node: Node, written: string): Profiles.ProfileSource {
    // The readers are loaded only for a node that has a profile.
    const { ProfileSource } = createRequire(__filename)('./profile-source') as typeof Profiles;
    const source = new ProfileSource(node, written, RED.settings.userDir);
    if (sources.size === 0) RED.events.on('flows:started', refresh);
    sources.add(source);
    onClose(node, () => {
      sources.delete(source);
      if (sources.size === 0) RED.events.removeListener('flows:started', refresh);
    });
    return source;
  }

  registerNode(RED, 'hl7-validate', (node, config) => {
    const showStatus = throttledStatus(node);
    const options = readSettings(settings, config);
    const source = options.profile ? openSource(node, options.profile) : undefined;
    const counts = { valid: 0, invalid: 0 };

    onInput(node, (msg, send) => {
      const result = judge(msg, options, source?.profiles());
      // A message that was repaired after an earlier check must not be refused for it.
      const { error: earlier, ...facts } = msg.hl7 ?? {};
      const stands = earlier && !isFromCheck(earlier, facts.findings);
      msg.hl7 = { ...facts, ...(stands && { error: earlier }), ...result };
      counts[result.error ? 'invalid' : 'valid']++;
      const text = `${counts.valid} valid${counts.invalid ? `, ${counts.invalid} invalid` : ''}`;
      showStatus({ fill: result.error ? 'yellow' : 'green', shape: 'dot', text });
      send(result.error ? [null, msg] : [msg, null]);
    });
  });
};
