// Asks the server what a form's values would do, at each pause in typing.
import { type Fault, messageOf } from '../../lib/errors';
import { post } from '../console/editor/api';

const PAUSE_MS = 200;

/** Returns a function to call at each change. `show` gets only the latest answer, or the reason that there is none. */
export function livePreview<Answer extends object>(
  path: string,
  question: () => Record<string, unknown> | undefined,
  show: (answer: Answer | string) => void,
): () => void {
  let timer: number | undefined;
  let latest: string | undefined;
  async function ask(): Promise<void> {
    const body = question();
    const asked = JSON.stringify(body);
    if (!body || asked === latest) return;
    latest = asked;
    // A refused request would bring up the login.
    if (!RED.user.hasPermission('flows.write')) return show('The preview needs the permission to deploy');
    const answer = await post<Answer | { error: Fault }>(path, body).catch(messageOf);
    if (asked === latest) show(typeof answer === 'object' && 'error' in answer ? answer.error.text : answer);
  }
  return () => {
    clearTimeout(timer);
    timer = window.setTimeout(ask, PAUSE_MS);
  };
}
