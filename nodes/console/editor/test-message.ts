import type { LinkState, TestResult } from '../../../lib/console/shapes';
import { linkPath, post } from './api';
import { ask, messageArea } from './dialog';
import { div, h, notice } from './dom';
import { textBlock } from './inspector';
import type { Navigator } from './view';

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

export function sendTest(link: LinkState, navigator: Navigator): void {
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
      const result = await post<TestResult>(linkPath(link.id, 'test'), { text: area.value, direction: link.direction });
      navigator.refresh();
      return testOutcome(result);
    },
  });
}
