const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { connectPeer, eventually, freePort, startNodeRed, tempDir } = require('../support');

const EXAMPLE = path.join(__dirname, '../../resources/profiles/admission');
const admission = (id, sex) =>
  `MSH|^~\\&|ADT||||20260102||ADT^A01|${id}|P|2.5.1\rEVN||20260102\rPID|1||100234^^^N^MR||Tester|||${sex}\rPV1|1|O\r`;

describe('hl7-validate with a profile', () => {
  let red, sender, flows, folder;
  const times = (pattern) => red.log.match(pattern)?.length ?? 0;

  before(async () => {
    const [port, userDir] = [await freePort(), tempDir()];
    folder = path.join(userDir, 'profiles');
    fs.cpSync(EXAMPLE, folder, { recursive: true });
    flows = [
      { id: 'link', type: 'hl7-link', port },
      { id: 'in', type: 'hl7-mllp-in', link: 'link', ackWhen: 'flow', wires: [['check'], []] },
      { id: 'check', type: 'hl7-validate', profile: 'profiles', wires: [['ack'], ['ack']] },
      { id: 'ack', type: 'hl7-ack', wires: [[]] },
    ];
    red = await startNodeRed({ flows, userDir });
    sender = await connectPeer(port);
  });
  after(() => red?.stop());

  it('has a sender told what breaks the profile', async () => {
    assert.match(await sender.exchange(admission('1', 'F')), /MSA\|AA\|1/);
    assert.match(await sender.exchange(admission('2', 'O')), /MSA\|AE\|2.*\rERR\|\|PID\^1\^8\|103\^.*value set Sex/);
  });

  it('accepts nothing while the profile is broken, and reads it again at a partial deploy', async () => {
    fs.writeFileSync(path.join(folder, 'ValueSets.xml'), '<ValueSetLibrary>');
    await red.deploy(flows, 'nodes');
    await eventually(() => times(/BAD_PROFILE: ValueSets.xml: .*line 1/g) === 1);
    assert.doesNotMatch(await sender.exchange(admission('3', 'F')), /MSA\|AA/);

    fs.rmSync(path.join(folder, 'ValueSets.xml'));
    await red.deploy(flows, 'nodes');
    await eventually(() => times(/Not checked in Profile.xml: value sets .*: Sex, PatientClass/g) > 0);
    assert.match(await sender.exchange(admission('4', 'O')), /MSA\|AA\|4/);
    assert.equal(times(/Not checked/g), 1);
  });
});
