import { Hl7Error } from '../../../lib/errors';

type Fields = Record<string, unknown>;

function failureOf({ status, responseJSON, statusText }: JQuery.jqXHR): Hl7Error {
  if (responseJSON?.code) return new Hl7Error(responseJSON.code, responseJSON.text);
  if (statusText === 'abort') return new Hl7Error('CANCELLED', 'It was cancelled');
  if (status === 401) return new Hl7Error('FORBIDDEN', 'Your login has run out, or does not allow this');
  return new Hl7Error('NO_ANSWER', status ? `Node-RED answered with status ${status}` : 'Node-RED cannot be reached');
}

/** To a relative URL, the editor's jQuery adds the admin root and the login. */
function call<Result>(path: string, settings: JQuery.AjaxSettings, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const request = $.ajax({ url: `hl7/${path}`, ...settings });
    const abort = () => request.abort();
    signal?.addEventListener('abort', abort);
    request.then(resolve, () => reject(failureOf(request)));
    request.always(() => signal?.removeEventListener('abort', abort));
  });
}

export const linkPath = (id: string, action: string): string => `links/${encodeURIComponent(id)}/${action}`;

export function get<Result>(path: string, query: Fields = {}): Promise<Result> {
  const data = Object.fromEntries(Object.entries(query).filter(([, value]) => value !== undefined));
  return call(path, { data, timeout: 20_000 });
}

const posting = (body: Fields) => ({ method: 'POST', contentType: 'application/json', data: JSON.stringify(body) });

export function post<Result>(path: string, body: Fields = {}, signal?: AbortSignal): Promise<Result> {
  return call(path, posting(body), signal);
}

/** For an answer that comes as lines of JSON. `take` gets each as it arrives. */
export async function postForLines<Line>(path: string, body: Fields, take: (line: Line) => void, signal: AbortSignal) {
  const xhr = new XMLHttpRequest();
  let taken = 0;
  function takeNew(text: string): void {
    for (let end; (end = text.indexOf('\n', taken)) >= 0; taken = end + 1) take(JSON.parse(text.slice(taken, end)));
  }
  xhr.addEventListener('progress', () => xhr.status === 200 && takeNew(xhr.responseText));
  takeNew(await call<string>(path, { ...posting(body), xhr: () => xhr }, signal));
}

export async function save(path: string, fields: Fields, fileName: string, method?: 'POST'): Promise<void> {
  const xhr = new XMLHttpRequest();
  // An error comes as JSON, and is read as such.
  xhr.addEventListener('readystatechange', () => {
    if (xhr.readyState === xhr.HEADERS_RECEIVED && xhr.status === 200) xhr.responseType = 'blob';
  });
  await call(path, { ...(method ? posting(fields) : { data: fields }), xhr: () => xhr });
  const anchor = document.createElement('a');
  anchor.href = URL.createObjectURL(xhr.response);
  anchor.download = fileName;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

/** Only decides which buttons show. The routes check for themselves. */
export function may(permission: 'content' | 'write'): boolean {
  return RED.user.hasPermission(`hl7.${permission}`);
}
