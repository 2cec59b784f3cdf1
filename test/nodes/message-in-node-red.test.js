const assert = require('node:assert/strict');
const example = require('../../examples/Split, edit and validate.json');
const { startNodeRed } = require('../support');

describe('hl7-message in a real Node-RED', () => {
  let red;
  before(async () => {
    const adminAuth = { type: 'credentials', users: [] };
    red = await startNodeRed({ flows: example, settings: { adminAuth } });
  });
  after(() => red?.stop());

  it('runs its example as imported', async () => {
    await red.inject('hl7-example-read-inject');
    const { msg: valid } = await red.debug('hl7-example-read-valid').next();
    assert.match(valid, /^MSH\|\^~\\&\|LAB\|NORTH\|ARCHIVE\|.*\rPID.*\rOBR.*\rOBX.*\r$/);
    const { msg: findings } = await red.debug('hl7-example-read-invalid').next();
    assert.deepEqual(
      JSON.parse(findings).map(({ location }) => location),
      ['PID-3', 'PID-7', 'OBX-5'],
    );
  });

  it('suggests no paths without a login', async () => {
    assert.equal((await fetch(`${red.url}/hl7/paths?search=PID`)).status, 401);
  });
});
