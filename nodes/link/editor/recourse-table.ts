import { TRIGGERS, type Action, type Trigger } from '../../../lib/link/recourse-table';
import { inputFor, RECEIVES, SENDS, type SettingName } from './fields';

interface Row {
  text: string;
  /** The trigger fires when its count exceeds this. */
  limit?: SettingName;
  when?: string;
}

const ACTIONS: Record<Action, string> = { resend: 'Resend', reset: 'Reset', skip: 'Skip', exit: 'Exit' };
const AWAITS_REPLY = `${SENDS} ackMode!=none`;

const ROWS: Record<Trigger, Row> = {
  noResponse: { text: 'No reply in time', when: SENDS },
  maxNoResponse: { text: '… more often than', limit: 'maxNoResponse', when: SENDS },
  unmatchedReply: {
    text: 'Only replies that do not count, more often than',
    limit: 'maxUnmatchedReplies',
    when: AWAITS_REPLY,
  },
  maxHangUp: { text: 'The peer hangs up more often than', limit: 'maxHangUps', when: SENDS },
  nak: { text: 'A NAK comes back', when: AWAITS_REPLY },
  maxNak: { text: '… more often than', limit: 'maxNaks', when: AWAITS_REPLY },
  reject: { text: 'The NAK is AR or CR', when: AWAITS_REPLY },
  maxReject: { text: '… more often than', limit: 'maxRejects', when: `${AWAITS_REPLY} onReject!=same` },
  invalidMessage: { text: 'A message is unfit to send', when: SENDS },
  maxFailedRead: { text: 'A frame stalls more often than', limit: 'maxFailedReads' },
  maxNakSent: { text: 'More NAKs sent in a row than', limit: 'maxNaksSent', when: RECEIVES },
  maxCannedNakSent: { text: 'More unreadable frames in a row than', limit: 'maxCannedNaksSent', when: RECEIVES },
};

function actionCell(trigger: Trigger): JQuery {
  const { setting, actions } = TRIGGERS[trigger];
  if (trigger === 'maxCannedNakSent') return $('<span>').text('As in the row above');
  const options = {
    ...(trigger === 'reject' && { same: 'As for any NAK' }),
    ...Object.fromEntries(actions.map((action) => [action, ACTIONS[action]])),
    ask: 'Ask the flow',
  };
  return inputFor(setting, { options }).attr('aria-label', `Action for ${trigger}`);
}

export function addRecourseTable(table: JQuery): void {
  for (const trigger of Object.keys(ROWS) as Trigger[]) {
    const { text, limit, when } = ROWS[trigger];
    const limitCell = limit && inputFor(limit).removeAttr('data-unit').attr('aria-label', `Limit for ${trigger}`);
    const cells = [$('<span>', { text, title: trigger }), limitCell ?? '', actionCell(trigger)];
    $('<div class="hl7-row" role="row">')
      .attr('data-show-when', when ?? null)
      .append(cells.map((content) => $('<div role="cell">').append(content)))
      .appendTo(table);
  }
}
