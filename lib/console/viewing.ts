import { Hl7Error, messageOf } from '../errors';
import type { AuditFilter } from '../store/queries/audit-trail';
import type { StoredContent } from '../store/queries/message';
import type { Store } from '../store/store';
import { V2Message } from '../v2';
import { UTF8 } from '../v2/charset-names';
import { namesOf } from '../v2/definitions';
import { bodyText, looksLikeXml, type Body } from '../store/body-text';
import { outline } from './outline';
import { withoutPatient } from './search';
import type { AuditEntry, History, MessageContent, Shown } from './shapes';
import type { Caller } from './deployment';

/** More than this would make the editor sluggish. A download has it all. */
const SHOWN_BYTES = 512 * 1024;

export function found<Message>(message: Message | undefined): Message {
  if (!message) throw new Hl7Error('NO_SUCH_MESSAGE', 'The message is not in the store. Retention may have removed it');
  return message;
}

function shown({ body, ...form }: Body): Shown & { charset: string } {
  return { ...bodyText({ ...form, body: body.subarray(0, SHOWN_BYTES) }), truncated: body.length > SHOWN_BYTES };
}

/** A reply is read by its own MSH-18, and failing that like the message that it answers. */
export function shownReply(body: Buffer, messageCharset: string): Shown {
  let charset = '';
  try {
    charset = V2Message.parse(body, { fallbackCharset: messageCharset === UTF8 ? '' : messageCharset }).charset;
  } catch {
    // It is XML, or no message at all.
  }
  const { text, truncated } = shown({ body, format: 'buffer', charset });
  return { text, truncated };
}

export function namesIn(text: string): MessageContent['names'] {
  const segments = outline(text) ?? [];
  const header = segments.find(({ label }) => label === 'MSH');
  const version = /^[\d.]+/.exec(header?.parts().find(({ path }) => path === 'MSH-12')?.value ?? '')?.[0] ?? '';
  const present = new Set(segments.map(({ label }) => label.slice(0, 3)));
  return Object.fromEntries(
    [...present].flatMap((segment) => {
      const names = namesOf(version, segment);
      return names ? [[segment, names]] : [];
    }),
  );
}

/** It holds no patient data, so that it needs neither a permission for content nor an audit record. */
export async function historyOf(store: Store, id: number): Promise<History> {
  const history = withoutPatient(found(await store.query('messageHistory', { id })));
  return { ...history, sources: history.sources.map(withoutPatient), results: history.results.map(withoutPatient) };
}

/** Notes in the audit trail who read it. */
export async function openContent(
  store: Store,
  id: number,
  user: string,
  action: string,
  maxBytes?: number,
): Promise<StoredContent> {
  const content = found(await store.query('messageContent', { id, maxBytes }));
  await store.run('audit', { user, action, channel: content.channel, messageId: id });
  return content;
}

export async function viewContent(store: Store, id: number, { user }: Caller): Promise<MessageContent> {
  const stored = await openContent(store, id, user, 'view', SHOWN_BYTES + 1);
  const body = shown(stored);
  const reply = (bytes: Buffer | undefined) => bytes && shownReply(bytes, stored.charset);
  return {
    ...body,
    patientId: stored.patientId,
    lane: stored.lane,
    errorDetail: stored.failure?.detail,
    properties: stored.properties && JSON.parse(stored.properties),
    reply: reply(stored.reply),
    finalReply: reply(stored.finalReply),
    attempts: stored.attempts.map((one) => ({
      number: one.number,
      errorDetail: one.failure?.detail,
      reply: reply(one.reply),
    })),
    names: namesIn(body.text),
  };
}

export function extensionOf({ body, format }: Body): string {
  return format === 'json' ? 'json' : looksLikeXml(body.toString('latin1', 0, 200)) ? 'xml' : 'hl7';
}

export function v2MessageOf({ body, format, charset }: Body): V2Message {
  try {
    return V2Message.parse(format === 'text' ? body.toString() : body, { charset });
  } catch (error) {
    throw new Hl7Error('NOT_V2', `This takes single v2 messages only. ${messageOf(error)}`);
  }
}

/** The bytes as they are stored. */
export async function download(store: Store, id: number, { user }: Caller): Promise<{ name: string; body: Buffer }> {
  const content = await openContent(store, id, user, 'download');
  return { name: `message-${id}.${extensionOf(content)}`, body: content.body };
}

const WITHHELD = '(withheld)';

export async function auditPage(store: Store, filter: AuditFilter, { seesContent }: Caller) {
  const rows = await store.query('auditTrail', { ...filter, limit: filter.limit + 1 });
  const entries: AuditEntry[] = rows.slice(0, filter.limit);
  for (const { detail } of seesContent ? [] : entries) {
    for (const name of ['patientId', 'text']) if (detail?.[name]) detail[name] = WITHHELD;
  }
  return { entries, next: rows.length > entries.length ? entries.at(-1)?.id : undefined };
}
