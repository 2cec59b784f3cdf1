// The load comes from a client that shares no code with the product or its peers.
import { load as closedLoop } from '../../../shared/tools/mllp-load.mjs';

export { message } from '../../../shared/tools/mllp-load.mjs';

/** A run in which a message was refused or a connection dropped measures nothing. */
export async function load(options) {
  const result = await closedLoop(options);
  if (result.wrong + result.dropped > 0) throw new Error(`The server failed under load: ${JSON.stringify(result)}`);
  return result;
}
