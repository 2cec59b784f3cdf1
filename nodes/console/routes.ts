import { differencesOf } from '../../lib/console/differences';
import { EXPORT_FIELDS, exportMessages } from '../../lib/console/export';
import { required, wholeNumber, type Input } from '../../lib/console/input';
import { actOnLink, directionIn, type LinkAction } from '../../lib/console/link-actions';
import { metricsOf } from '../../lib/console/metrics';
import { overviewOf } from '../../lib/console/overview';
import { actOnMany, moveQueue, resendEdited } from '../../lib/console/repairs';
import { countMatches, FILTER_FIELDS, readSearch, searchPage } from '../../lib/console/search';
import { storeOf, type Caller, type Deployment } from '../../lib/console/deployment';
import { unknownCodesOf } from '../../lib/console/tables';
import { sendTest } from '../../lib/console/test-message';
import { auditPage, download, historyOf, viewContent } from '../../lib/console/viewing';

export const READ = 'hl7.read';
const WRITE = 'hl7.write';
/** Node-RED gives read-only users every permission that ends in `.read`, and this one only by name or with `*`. */
export const CONTENT = 'hl7.content';

export interface Call {
  deployment: Deployment;
  caller: Caller;
  /** The query of a GET, the body of a POST. */
  input: Input;
  /** The `:id` of the path. */
  id: string;
}

/** An answer that is not JSON. */
export class Raw {
  constructor(
    readonly body: string | Buffer | AsyncIterable<Buffer>,
    readonly headers: Record<string, string>,
  ) {}
}

export interface Route {
  method: 'get' | 'post';
  path: string;
  permissions: string[];
  fields: string[];
  answer(call: Call): Promise<unknown>;
}

const route =
  (method: Route['method']) =>
  (path: string, permissions: string[], fields: string[], answer: Route['answer']): Route => {
    return { method, path: `/hl7/${path}`, permissions, fields, answer };
  };
const [get, post] = [route('get'), route('post')];

const store = ({ deployment, input }: Call) => storeOf(deployment, input.text('store')).store;
const messageId = ({ id }: Call) => wholeNumber(id, 'id');
const search = ({ deployment, input, caller }: Call) => readSearch(deployment, input.text('store'), input, caller);
const messageText = ({ input }: Call) => required(input.text('text', 2 ** 28), 'text');

const attachment = (name: string, body: Raw['body'], type: string) =>
  new Raw(body, { 'Content-Type': type, 'Content-Disposition': `attachment; filename="${name}"` });

const linkAction = (action: LinkAction, ...fields: string[]) =>
  post(`links/:id/${action}`, [READ, WRITE], ['direction', ...fields], ({ deployment, id, input, caller }) =>
    actOnLink(deployment, id, action, input, caller),
  );

const bulkAction = (action: 'resend' | 'discard', ...fields: string[]) =>
  post(`messages/${action}`, [READ, WRITE], ['store', 'ids', 'matching', ...fields], ({ deployment, input, caller }) =>
    actOnMany(deployment, action, input, caller),
  );

export const ROUTES: Route[] = [
  get('overview', [READ], [], ({ deployment }) => overviewOf(deployment)),
  get('links', [READ], [], async ({ deployment }) => (await overviewOf(deployment)).links),
  get('metrics', [READ], [], async ({ deployment }) => {
    return new Raw(metricsOf(await overviewOf(deployment)), {
      'Content-Type': 'text/plain; version=0.0.4; charset=utf-8',
    });
  }),
  linkAction('suspend'),
  linkAction('resume'),
  linkAction('reset'),
  linkAction('skip', 'id'),
  linkAction('sequence', 'sequence'),
  post('links/:id/test', [WRITE, CONTENT], ['direction', 'text'], (call) => {
    return sendTest(call.deployment, call.id, messageText(call), call.caller, directionIn(call.input));
  }),
  post('queues/move', [READ, WRITE], ['store', 'from', 'to'], (call) =>
    moveQueue(call.deployment, call.input, call.caller),
  ),
  get('tables/:id/unknown', [CONTENT], [], async ({ deployment, id }) => unknownCodesOf(deployment, id)),

  // Searches are posted, so that no patient ID gets into a URL and from there into a proxy's log.
  post('messages/search', [READ], ['store', ...FILTER_FIELDS, 'limit'], (call) => {
    return searchPage(search(call), call.input, call.caller);
  }),
  post('messages/count', [READ], ['store', ...FILTER_FIELDS], (call) => countMatches(search(call), call.caller)),
  bulkAction('resend', 'allBranches'),
  bulkAction('discard'),
  post('messages/export', [READ, CONTENT], EXPORT_FIELDS, async ({ deployment, input, caller }) => {
    return attachment('messages.zip', await exportMessages(deployment, input, caller), 'application/zip');
  }),
  get('messages/:id', [READ], ['store'], (call) => historyOf(store(call), messageId(call))),
  get('messages/:id/content', [CONTENT], ['store'], (call) => viewContent(store(call), messageId(call), call.caller)),
  get('messages/:id/download', [CONTENT], ['store'], async (call) => {
    const { name, body } = await download(store(call), messageId(call), call.caller);
    return attachment(name, body, 'application/octet-stream');
  }),
  get('messages/:id/differences', [CONTENT], ['store', 'to'], (call) => {
    return differencesOf(store(call), messageId(call), required(call.input.integer('to'), 'to'), call.caller);
  }),
  post('messages/:id/edit', [WRITE, CONTENT], ['store', 'text'], (call) => {
    return resendEdited(store(call), messageId(call), messageText(call), call.caller);
  }),

  get('audit', [READ], ['store', 'message', 'before', 'limit'], (call) => {
    const { input } = call;
    const limit = input.integer('limit', 1, 1000) ?? 50;
    const filter = { messageId: input.integer('message'), before: input.integer('before'), limit };
    return auditPage(store(call), filter, call.caller);
  }),
];
