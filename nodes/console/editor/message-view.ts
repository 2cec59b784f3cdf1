import type { History, MessageContent, Shown } from '../../../lib/console/shapes';
import { messageOf } from '../../../lib/errors';
import { get, may, save } from './api';
import { AuditList } from './audit-view';
import { report } from './dialog';
import { action, button, div, facts, fill, h, icon, morph, notice, span, type Child } from './dom';
import { fieldTree, isXml, textBlock } from './inspector';
import { confirmAction, editAndResend } from './message-actions';
import { RelatedMessages } from './related-messages';
import type { Navigator, View } from './view';
import { bytes, counted, fullTime, kindTag, meaningOf, statePill, time } from './wording';

function section(title: string, open: boolean, ...children: Child[]): HTMLDetailsElement {
  return h('details', 'section', { open }, h('summary', '', {}, title), div('stack', children));
}

function replySection(title: string, reply: Shown | undefined): Child {
  return reply && section(title, true, textBlock(reply));
}

function bodySection({ text, names, truncated }: MessageContent): HTMLElement {
  const tree = fieldTree(text, names);
  const [choice, shown] = [div('actions'), div('')];
  const choose = (asTree: boolean): void => {
    morph(choice, [
      button('button', 'Fields', () => choose(true), { 'aria-pressed': String(asTree) }),
      button('button', 'Text', () => choose(false), { 'aria-pressed': String(!asTree) }),
      span('quiet', asTree && 'Click a field to copy its path'),
    ]);
    fill(shown, (asTree && tree) || textBlock({ text }));
  };
  choose(!!tree);
  const warning = truncated && notice('warn', 'Only the start of this large message is shown. Download has all of it.');
  return section('Message', true, warning, tree && choice, shown);
}

/** One message: what happened to it, what it says, and what can be done about it. */
export class MessageView implements View {
  readonly element: HTMLElement;
  private readonly backButton: HTMLElement;
  private readonly head = div('stack');
  private readonly parts = { body: div(''), replies: div(''), attempts: div(''), more: div('') };
  private readonly related: RelatedMessages;
  private content?: MessageContent;
  /** What the content was read for. Each reading is audited, so it is repeated only after a change. */
  private progress = '';
  private loading = false;

  constructor(
    private readonly navigator: Navigator,
    private readonly store: string,
    private readonly id: number,
  ) {
    this.backButton = button('button', [icon('chevron-left'), 'Back'], () => navigator.back());
    this.related = new RelatedMessages(navigator, store);
    const { replies, body, attempts, more } = this.parts;
    const audit = new AuditList(navigator);
    const trail = section('Audit', false, audit.element);
    trail.ontoggle = () => trail.open && audit.load(store, id);
    const top = div('line', this.backButton, h('h3', '', {}, `Message ${id}`));
    this.element = div('view', top, this.head, div('', replies, body, this.related.element, attempts, more, trail));
  }

  enter(): void {
    this.backButton.focus();
  }

  async update(): Promise<void> {
    if (this.loading) return;
    this.loading = true;
    try {
      await this.load();
    } catch (error) {
      morph(this.head, [notice('bad', messageOf(error))]);
    }
    this.loading = false;
  }

  private async load(): Promise<void> {
    const { store, id } = this;
    const message = await get<History>(`messages/${id}`, { store });
    const progress = `${message.state} ${message.closedAt} ${message.attempts.length}`;
    if (progress !== this.progress) {
      const isFirst = !this.content;
      if (may('content')) this.content = await get<MessageContent>(`messages/${id}/content`, { store });
      this.progress = progress;
      this.showContent(message, isFirst);
    }
    morph(this.head, this.heading(message));
    this.related.update(message);
  }

  private heading(message: History): HTMLElement[] {
    const { type, state, name, channel, controlId, createdAt, closedAt, sender, remote, sequence, size } = message;
    const { content } = this;
    const { error } = message;
    const node = error?.node && div('quiet', `In the node ${error.node}`);
    const cause = error && [h('strong', '', {}, error.code), div('', error.text), node, content?.errorDetail];
    return [
      div('line', span('name title', type || 'Not HL7'), statePill(message)),
      cause ? notice(state === 'error' ? 'bad' : 'warn', cause) : div('quiet', meaningOf(message)),
      div('actions', this.actions(message)),
      facts(
        [/^(queue|follow):/.test(channel) ? 'Queue' : 'Link', [name, ' ', kindTag(channel)]],
        ['Control ID', controlId],
        ['Patient ID', content?.patientId],
        ['Sender', [sender, remote].filter(Boolean).join(' at ')],
        ['Sequence', sequence !== undefined && String(sequence)],
        ['Stored', fullTime(createdAt)],
        ['Finished', closedAt && fullTime(closedAt)],
        ['Size', [bytes(size), content && `, ${content.charset}`]],
      ),
    ];
  }

  private actions(message: History): Child {
    const { store, id, content, navigator } = this;
    const { state, format } = message;
    const selection = { store, count: 1, which: { ids: [id] }, only: message };
    const follow = (newId: number | undefined) => (newId ? navigator.showMessage(store, newId) : this.update());
    const resend = () => confirmAction('resend', selection, ({ changed }) => follow(changed[0]?.newId));
    const discard = () => confirmAction('discard', selection, () => this.update());
    const extension = format === 'json' ? 'json' : isXml(content?.text ?? '') ? 'xml' : 'hl7';
    const download = () => save(`messages/${id}/download`, { store }, `message-${id}.${extension}`).catch(report);
    const tooLarge = content?.truncated && { disabled: true, title: 'It is too large to edit here' };
    return [
      may('write') &&
        ['done', 'error', 'returned', 'discarded'].includes(state) && [
          action('repeat', 'Resend', resend),
          content &&
            action('pencil', 'Edit and resend', () => editAndResend(store, message, content, follow), tooLarge || {}),
        ],
      may('write') && ['error', 'queued', 'awaiting'].includes(state) && action('trash', 'Discard', discard),
      content && action('download', 'Download', download),
    ];
  }

  private showContent({ attempts, failedAttempts, channel }: History, isFirst: boolean): void {
    const { content, parts } = this;
    const listed = attempts.map(({ number, at, error }) => {
      const said = content?.attempts.find((attempt) => attempt.number === number);
      const lines = [div('line', span('name', `${number}. ${error.code}`), time(at)), div('', error.text)];
      return div(
        'attempt',
        lines,
        said?.errorDetail && div('', said.errorDetail),
        said?.reply && textBlock(said.reply),
      );
    });
    const title = counted(failedAttempts, channel.startsWith('in:') ? 'repeat' : 'earlier attempt');
    fill(parts.attempts, listed.length > 0 && section(title, !!parts.attempts.querySelector('[open]'), listed));
    if (!content)
      return fill(parts.body, div('section quiet', 'Your login does not allow reading messages (hl7.content).'));
    fill(parts.replies, replySection('Reply', content.reply), replySection('Application ACK', content.finalReply));
    if (!isFirst) return;
    fill(parts.body, bodySection(content));
    const properties =
      content.properties !== undefined && textBlock({ text: JSON.stringify(content.properties, null, 2) });
    fill(parts.more, properties && section('Flow properties', false, properties));
  }
}
