import { hasTwoPhases } from '../../../lib/link/plan';
import { ACK_MODES, ackModeOf, linkSettings, type AckMode, type LinkSettings } from '../../../lib/link/settings';
import type { Form } from '../../editor';

type Protocol = LinkSettings['protocol'];

function nearestMode(mode: AckMode, protocol: Protocol, numbered: boolean): AckMode {
  if (ACK_MODES[protocol].some((known) => known === mode)) return mode;
  if (protocol === 'v2') return hasTwoPhases(mode) ? 'enhanced' : 'original';
  return hasTwoPhases(mode) || numbered ? 'deferred' : 'immediate';
}

/** Keeps the acknowledgement mode one of the protocol's own. Switching back restores the mode that was there. */
export function followProtocol(form: Form): void {
  const readProtocol = () => linkSettings.protocol.parse(form.read('protocol'));
  const readMode = () => linkSettings.ackMode.parse(form.read('ackMode'));
  const left: Partial<Record<Protocol, AckMode>> = {};
  let protocol = readProtocol();
  const ackMode = readMode();
  if (protocol && ackMode) form.field('ackMode').val(ackModeOf({ protocol, ackMode }));

  form.field('protocol').on('change', () => {
    const [chosen, mode] = [readProtocol(), readMode()];
    // Node-RED fires this on opening too, which must change no value.
    if (chosen === protocol) return;
    if (protocol) left[protocol] = mode;
    protocol = chosen;
    if (!chosen || !mode) return;
    form.field('ackMode').val(nearestMode(left[chosen] ?? mode, chosen, form.read('sequence') === 'true'));
  });
}
