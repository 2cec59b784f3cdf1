import type { LinkState, Overview, QueueState, TestResult } from '../../../lib/console/shapes';
import { may, post } from './api';
import { ask, messageArea, report, tell } from './dialog';
import { action, div, field, h, notice, options, type Child } from './dom';
import { textBlock } from './inspector';
import type { Navigator } from './view';
import { counted } from './wording';

const pathOf = ({ id }: LinkState, name: string): string => `links/${encodeURIComponent(id)}/${name}`;

export function isHalted({ state }: LinkState): boolean {
  return ['suspended', 'exited', 'frozen'].includes(state);
}

/** An invented patient, with processing ID T and a new control ID each time. */
function sampleFor({ protocol }: LinkState): string {
  const stamp = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const id = `TEST${Date.now().toString(36).toUpperCase()}`;
  if (protocol === 'v2') {
    return [
      `MSH|^~\\&|CONSOLE|TEST|||${stamp}+0000||ADT^A08^ADT_A01|${id}|T|2.5.1`,
      `EVN|A08|${stamp}+0000`,
      'PID|1||TEST0001^^^TEST^MR||TESTPATIENT^NOT^REAL||19700101|U',
      'PV1|1|N',
    ].join('\n');
  }
  const device = (role: string, code: string, root: string) =>
    `  <${role} typeCode="${code}"><device classCode="DEV" determinerCode="INSTANCE"><id root="${root}"/></device></${role}>`;
  return [
    '<PRPA_IN201301UV02 xmlns="urn:hl7-org:v3" ITSVersion="XML_1.0">',
    `  <id root="2.999.1" extension="${id}"/>`,
    `  <creationTime value="${stamp}+0000"/>`,
    '  <interactionId root="2.16.840.1.113883.1.6" extension="PRPA_IN201301UV02"/>',
    '  <processingCode code="T"/>\n  <processingModeCode code="T"/>\n  <acceptAckCode code="AL"/>',
    device('receiver', 'RCV', '2.999.2'),
    device('sender', 'SND', '2.999.3'),
    '</PRPA_IN201301UV02>',
  ].join('\n');
}

function testOutcome({ replies, error }: TestResult): HTMLElement {
  const codes = replies.map(({ code }) => code).join(', then ');
  const verdict = error
    ? notice('bad', error.text)
    : notice('good', codes ? `Answered with ${codes}` : 'Sent. No reply is due');
  return div('stack', verdict, replies.map(textBlock));
}

function sendTest(link: LinkState, navigator: Navigator): void {
  const area = messageArea(sampleFor(link));
  const effect =
    link.direction === 'in'
      ? 'It is stored and goes through the flow as if a sender had sent it, and on to every system that the flow sends to.'
      : `It is sent to the system at ${link.peers[0] ?? link.address}${link.waiting > 0 ? ', after the messages that are waiting' : ''}.`;
  const isNumbered = link.direction === 'in' && link.sequence !== undefined;
  const numbering = isNumbered && ' If it carries the expected sequence number, it uses that number up.';
  ask({
    title: `Send a test message on “${link.name}”`,
    body: [notice('warn', h('strong', '', {}, 'This is a real message. '), effect, numbering), area],
    verb: 'Send',
    wide: true,
    async act() {
      const result = await post<TestResult>(pathOf(link, 'test'), { text: area.value });
      navigator.refresh();
      return testOutcome(result);
    },
  });
}

export function linkActions(link: LinkState, navigator: Navigator): Child {
  const { name, direction, oldestId, sequence } = link;
  const inbound = direction === 'in';
  const perform = async (what: string, body = {}): Promise<void> => {
    await post(pathOf(link, what), body);
    navigator.refresh();
  };
  const confirmed = (what: string, verb: string, title: string, body: string, fields = {}) => {
    return () => ask({ title, body, verb, destructive: true, act: () => perform(what, fields) });
  };
  const suspend = confirmed(
    'suspend',
    'Suspend',
    `Suspend “${name}”?`,
    `${inbound ? 'Senders cannot deliver' : 'Messages wait in the queue'} until someone resumes the link, even after a restart.`,
  );
  const reset = confirmed(
    'reset',
    'Reset',
    `Reset “${name}”?`,
    `Its connections are closed and made anew. ${inbound ? 'Senders repeat what was not answered' : 'A message that has no reply yet is sent again'}.`,
  );
  const skip = confirmed(
    'skip',
    'Skip',
    `Skip message ${oldestId}?`,
    `The first message of “${name}” moves to the error queue, and those behind it go ahead of it. You can resend it from there.`,
    { id: oldestId },
  );
  const setSequence = (): void => {
    const input = h('input', '', { type: 'number', min: '-1', required: true, value: String(sequence) });
    ask({
      title: `Set the sequence number of “${name}”`,
      body: [
        field(inbound ? 'Number expected' : 'Next number', input),
        div('quiet', '0 forgets the number, and -1 resynchronises. A wrong number makes the receiver refuse messages.'),
      ],
      verb: 'Set',
      act: () => perform('sequence', { sequence: Number(input.value) }),
    });
  };
  const halted = isHalted(link);
  return [
    halted ? action('play', 'Resume', () => perform('resume').catch(report)) : action('pause', 'Suspend', suspend),
    action('refresh', 'Reset', reset, { disabled: halted }),
    action('step-forward', 'Skip first', skip, { disabled: oldestId === undefined }),
    sequence !== undefined && action('sort-numeric-asc', 'Set number', setSequence),
    may('content') && action('paper-plane', 'Send test', () => sendTest(link, navigator), { disabled: halted }),
  ];
}

export function moveAction(source: LinkState | QueueState, overview: Overview, navigator: Navigator): HTMLElement {
  const { store, channel: from = '', name, waiting } = source;
  const kind = from.slice(0, from.indexOf(':') + 1);
  const targets = [...overview.links, ...overview.queues.filter(({ orphaned }) => !orphaned)].filter(
    (other) => other.store === store && other.channel?.startsWith(kind) && other.channel !== from,
  );
  return action('share', 'Move to…', () => {
    const like = kind === 'queue:' ? 'queue with a queue in node' : `${kind.slice(0, -1)}bound link`;
    if (targets.length === 0) return tell(`Deploy another ${like} on the same store first.`, 'warning');
    const choices = targets.map((target): [string, string] => [target.channel ?? '', target.name]);
    const select = h('select', '', { required: true }, options([['', 'Choose…'], ...choices]));
    ask({
      title: `Move ${counted(waiting, 'waiting message')} of “${name}”`,
      body: [
        field('Move to', select),
        div('quiet', 'They join its queue in the order in which they were stored, and are delivered at once.'),
      ],
      verb: 'Move',
      async act() {
        const { moved } = await post<{ moved: number }>('queues/move', { store, from, to: select.value });
        tell(`Moved ${counted(moved, 'message')}.`);
        navigator.refresh();
      },
    });
  });
}
