import type { Framing } from '../framing/framing';
import { hllp } from '../framing/hllp';
import { mllp, mllpRelease2 } from '../framing/mllp';
import { noFraming } from '../framing/unframed';
import type { LinkSettings } from './settings';

export function framingOf(settings: LinkSettings): Framing {
  if (settings.framing === 'none') return noFraming;
  const markers = { start: settings.startByte, endData: settings.endDataByte, endBlock: settings.endBlockByte };
  if (settings.framing === 'hllp') return hllp(markers, { version: settings.version, checksum: settings.hllpChecksum });
  return settings.framing === 'mllp2' ? mllpRelease2(markers) : mllp(markers);
}
