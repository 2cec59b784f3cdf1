const assert = require('node:assert/strict');
const { V2Message, V3Message } = require('../../dist/lib');
const {
  GROUP_MEMBERS,
  MESSAGE_MEMBERS,
  SEGMENT_MEMBERS,
  V3_MEMBERS,
  memberName,
} = require('../../dist/nodes/completion/members');
const { membersAfter } = require('../../dist/nodes/completion/receiver');
const { oru } = require('../lib/v2/samples');

describe('completion', () => {
  it('offers only members that exist', () => {
    const message = V2Message.parse(oru());
    for (const member of MESSAGE_MEMBERS) assert.ok(memberName(member) in message, member[0]);
    for (const member of SEGMENT_MEMBERS) assert.ok(memberName(member) in message.segment('PID'), member[0]);
    for (const member of GROUP_MEMBERS) assert.ok(memberName(member) in message.groups('OBX')[0], member[0]);
    const v3 = V3Message.parse('<A xmlns="urn:hl7-org:v3"><interactionId/></A>');
    for (const member of V3_MEMBERS) assert.ok(memberName(member) in v3, member[0]);
  });

  it('knows a message, a group or a segment from how it was got', () => {
    for (const code of ['msg.payload.', 'if (msg.payload?.ge', 'const m = msg.payload;\nm.', 'let c = m.clone()\nc.']) {
      assert.equal(membersAfter(code), MESSAGE_MEMBERS, code);
    }
    for (const code of ["m.segment('PID').", "const n = m.addSegment('NTE');\nn.", "m.segments('OBX').map((o) => o."]) {
      assert.equal(membersAfter(code), SEGMENT_MEMBERS, code);
    }
    for (const code of [
      "for (const o of m.groups('OBR')) o.",
      "const [a, b] = o.groups('OBX');\nb.",
      'o.addGroup(r).',
    ]) {
      assert.equal(membersAfter(code), GROUP_MEMBERS, code);
    }
    for (const code of ['msg.', 'msg.payload', 'msg.payload.a.', 'const a = msg.payload.a;\na.', 'Math.']) {
      assert.deepEqual(membersAfter(code), [], code);
    }
  });
});
