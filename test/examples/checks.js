// For each example: what to press, and what it must show.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');

const ADA = { id: '100234', familyName: 'Lindqvist', givenName: 'Ada' };
const NOT_OFFERED = 'AE: The test in OBR-4 is not offered';
const ACCEPTED = /^AA for [\da-f]{16}$/;

const controlIdOf = (message) => message.split('|')[9];

/** The examples in which an order's answer shows at both ends. */
function checkOrders(answered, { ack, nak }) {
  return async (flow) => {
    await flow.press('Good order');
    assert.equal(await flow.shown(answered), 'AA');
    assert.match(await flow.shown('ACK at sender'), ack);
    await flow.press('Bad order');
    assert.equal(await flow.shown(answered), NOT_OFFERED);
    assert.match(await flow.shown('NAK at sender'), nak);
  };
}

const PLAIN = { ack: /^AA$/, nak: new RegExp(`^${NOT_OFFERED}$`) };
const FINAL = { ack: /\rMSA\|AA\|\w+\|\|\|F\r/, nak: /\rMSA\|AE\|\w+\|The test in OBR-4 is not offered\|\|F\r/ };

module.exports = {
  async 'v2 inbound'(flow) {
    await flow.press('Admit a patient');
    assert.deepEqual(await flow.shown('Patient'), { event: 'A01', ...ADA, ward: '4W' });
    assert.match(await flow.shown('ACK at sender'), ACCEPTED);
    assert.match(await flow.shown('In the journal'), /^ADT\^A01 \w+$/);
    await flow.press('Wrong version');
    assert.match((await flow.shown('Not accepted')).text, /MSH-12/);
    assert.equal(await flow.shown('NAK at sender'), 'AR');
    assert.match(await flow.shown('In error'), /MSH-12/);
  },

  async 'v2 outbound'(flow) {
    await flow.press('Register');
    const message = await flow.shown('At receiver');
    assert.equal(message.split('\r')[2], 'PID|1||100234^^^NORTH^MR||Lindqvist^Ada||||||Mill \\T\\ Bridge Road 4');
    assert.equal(await flow.shown('Acknowledged'), `AA for ${controlIdOf(message)}`);
    assert.equal(await flow.shown('In the journal'), `ADT^A04 ${controlIdOf(message)}`);
    await flow.press('Training');
    for (const name of ['Failed', 'In error']) assert.match(await flow.shown(name), /MSH-11/);
  },

  async 'Transform and route'(flow) {
    await flow.press('Send two');
    assert.match(await flow.shown('At billing'), /\|BILLING\|.*\|ADT\^A01.*\rPV1\|1\|I\|[^\r]*\|INPATIENT\r$/s);
    assert.match(await flow.shown('At EHR'), /\|EHR\|.*\|2951-2\^Sodium\^LN\|\|139\|.*\|2823-3\^Potassium\^LN\|/s);
  },

  async 'HL7 to HTTP'(flow) {
    await flow.press('Send a result');
    assert.deepEqual(await flow.shownMany('Service answered', 2), [503, 200]);
  },

  async 'HTTP to HL7'(flow) {
    await flow.press('Register twice');
    assert.deepEqual((await flow.shownMany('Duplicate?', 2)).sort(), ['false', 'true']);
    assert.match(await flow.shown('At EHR'), /\|ADT\^A04.*\rPID\|1\|\|100234\|\|Lindqvist\^Ada\r/s);
  },

  async 'HL7 to a database'(flow) {
    await flow.press('Send a result');
    assert.match(await flow.shown('Failed try'), /database is away/);
    assert.deepEqual(await flow.shown('Row'), { patient: '100234', test: 'LYTES' });
  },

  async 'Folder to MLLP'(flow) {
    await flow.press('Drop a file');
    assert.deepEqual(
      (await flow.shownMany('At EHR', 2)).map((text) => /\|(4\.\d)\|/.exec(text)[1]),
      ['4.1', '4.4'],
    );
  },

  async 'MLLP to folder'(flow) {
    await flow.press('Send a result');
    assert.match(await flow.shown('Picked up'), /^ORU-[\da-f]{16}\.hl7$/);
  },

  async 'Alerts to a webhook'(flow) {
    // The alert for new errors comes once a minute at most, so the node is deployed afresh.
    await flow.redeploy('hl7-recourse');
    await flow.press('Send a bad result');
    assert.match(await flow.shown('At webhook'), /NEW_ERRORS.*1 of "Example: bad results"/);
  },

  async 'Split, edit and validate'(flow) {
    await flow.press('Try it');
    assert.match(await flow.shown('Valid message'), /\|ARCHIVE\|.*\|M1\|/);
    const findings = await flow.shown('Findings');
    assert.deepEqual(
      findings.map(({ location }) => location),
      ['PID-3', 'PID-7', 'OBX-5'],
    );
  },

  async 'Conformance profile'(flow) {
    await flow.press('Conforming');
    assert.match(await flow.shown('Accepted'), /\|A1\|/);
    await flow.press('Not conforming');
    const findings = await flow.shown('Findings');
    assert.deepEqual(
      findings.map(({ location }) => location),
      ['PID-3.1', 'PID-8', 'PV1-3', 'PID-5.2'],
    );
  },

  async 'Change without code'(flow) {
    await flow.press('Try it');
    assert.deepEqual((await flow.shown('Changed')).split('\r').slice(1), [
      'PID|1||1001^^^NORTH^MR||Tester^Alex||19700307|F',
      'OBR|1|A77|B88|BMP|||202601020300',
      'OBX|1|NM|GLU||91|mg/dL|||||F|||202601020300',
      '',
    ]);
  },

  async 'Map codes'(flow) {
    await flow.press('Try it');
    assert.match(await flow.shown('Mapped'), /\|2345-7\^Glucose\|.*\|2823-3\^Potassium\|.*\|XYZ\|/s);
    assert.deepEqual(await flow.shown('One row'), { Ours: 'GLU', LOINC: '2345-7', Name: 'Glucose' });
  },

  async 'De-identify'(flow) {
    await flow.press('Try it');
    const message = await flow.shown('De-identified');
    assert.match(message, /^MSH\|\^~\\&\|LAB\|.*\|2345-7\^Glucose\^LN\|\|91\|/s);
    assert.doesNotMatch(message, /Tester|Alex|100234|19700101|Bridge|555-01|NTE|ZLB/);
  },

  Forwarder: checkOrders('Relayed', PLAIN),

  'Delayed ACK forwarder': checkOrders('Relayed', FINAL),

  async 'Lab analyser'(flow) {
    await flow.press('Send an order');
    assert.equal(await flow.shown('Order accepted'), 'AA');
    assert.match(await flow.shown('Result'), /\rOBR\|1\|S-0042\rOBX\|1\|NM\|K\|\|4\.1\|/);
    await flow.press('Scan a tube');
    assert.match(await flow.shown('Worklist'), /\|DSR\^Q03\|.*\rDSP\|1\|\|S-0042\r/s);
  },

  async 'Delayed ACK sender'(flow) {
    await flow.press('Good order');
    assert.match(await flow.shown('Final ACK'), FINAL.ack);
    await flow.press('Bad order');
    assert.match(await flow.shown('Final NAK'), FINAL.nak);
  },

  'Delayed ACK receiver': checkOrders('Answered', FINAL),

  // Only an application ACK of enhanced mode has NE in MSH-15 and MSH-16.
  'Enhanced ACK': checkOrders('Answered', { ack: /\|NE\|NE\rMSA\|AA\|/, nak: /\|NE\|NE\rMSA\|AE\|/ }),

  async 'Sequence numbers'(flow) {
    for (const numbers of ['1 2 3', '4 5 6']) {
      await flow.press('Send three');
      assert.equal((await flow.shownMany('Number received', 3)).join(' '), numbers);
      for (const result of await flow.shownMany('Acknowledged', 3)) assert.match(result, ACCEPTED);
    }
    await flow.press('Show next');
    assert.equal(await flow.shown('Next number'), 7);
    await flow.press('Start again');
    assert.equal(await flow.shown('Resynchronising'), -1);
  },

  async 'MLLP release 2'(flow) {
    await flow.press('Send twice');
    const id = await flow.shown('Accepted');
    assert.equal(await flow.shown('Not accepted'), `DUPLICATE of ${id}`);
    assert.deepEqual(await flow.shownMany('ACK at sender', 2), [`AA for ${id}`, `AA for ${id}`]);
  },

  async 'Custom recourse with alerts'(flow) {
    // With the link stopped, the messages wait for as long as the alert takes.
    await flow.press('Stop the link');
    assert.match(await flow.shown('Alert'), /^LINK_EXITED: /);
    await flow.press('Locked record');
    await flow.press('Unknown patient');
    assert.match(await flow.shown('Alert'), /^QUEUE_TOO_OLD: /);
    await flow.press('Resume');
    assert.match(await flow.shown('Alert'), /^LINK_RESUMED: /);
    assert.match(await flow.shown('Acknowledged'), ACCEPTED);
    assert.equal(await flow.shown('Skipped'), 'The receiver answered with AE: The patient is not known');
    assert.match(await flow.shown('Alert'), /^QUEUE_AGE_OK: /);
    assert.deepEqual(await flow.shownMany('Decision', 2), ['resend', 'skip']);
  },

  async 'Send to FHIR'(flow) {
    for (const [button, result] of [
      ['Result', '2345-7: 92, final'],
      ['Correction', '2345-7: 192, corrected'],
    ]) {
      await flow.press(button);
      assert.match((await flow.shown('Not mapped')).join(), /ZLB/);
      assert.deepEqual(await flow.shown('On the server'), { patients: 1, reports: 1, results: [result] });
    }
  },

  async 'Query and response'(flow) {
    await flow.press('Find Okafor');
    assert.deepEqual(await flow.shown('Found'), [
      { id: '100871', familyName: 'Okafor', givenName: 'Bem' },
      { id: '100902', familyName: 'Okafor', givenName: 'Chika' },
    ]);
  },

  async 'v3 inbound immediate'(flow) {
    await flow.press('Register');
    assert.deepEqual(await flow.shown('Patient'), ADA);
    assert.equal(await flow.shown('ACK at sender'), 'AA in MCCI_IN000004UV01');
  },

  async 'v3 inbound deferred'(flow) {
    await flow.press('Register');
    assert.deepEqual(await flow.shown('Patient'), ADA);
    assert.deepEqual(await flow.shownMany('ACK at sender', 2), ['CA in MCCI_IN000006UV01', 'AA in MCCI_IN000007UV01']);
    assert.equal(await flow.shown('At ACK port'), 'MCCI_IN000007UV01');
  },

  async 'v3 outbound'(flow) {
    await flow.press('Register');
    assert.match(await flow.shown('At receiver'), /^<controlActProcess .*<family>Lindqvist<\/family>/s);
    assert.equal(await flow.shown('Acknowledged'), 'AA in MCCI_IN000004UV01');
  },

  async 'v3 queued polling'(flow) {
    await flow.press('Register');
    assert.deepEqual(await flow.shownMany('Acknowledged', 2), ['CA in MCCI_IN000006UV01', 'AA in MCCI_IN100002UV01']);
  },

  async 'Schematron validation'(flow) {
    await flow.press('Valid');
    assert.equal(await flow.shown('Valid'), 'PRPA_IN201301UV02');
    assert.equal(await flow.shown('ACK at sender'), 'AA');
    await flow.press('Invalid');
    assert.deepEqual(
      (await flow.shown('Findings')).map(({ id }) => id),
      ['family-name', 'birth-date'],
    );
    assert.match(await flow.shown('NAK at sender'), /^AE: .*needs a family name.*must be written YYYYMMDD/);
  },

  async 'Journal to files'(flow) {
    await flow.press('Send a result');
    const id = await flow.shown('Received');
    assert.equal(await flow.shown('ACK at sender'), `AA for ${id}`);
    const file = await flow.shown('Written');
    assert.match(file, /^hl7-examples\/journal\/\d{4}-\d\d-\d\d\/\d+\.hl7$/);
    const message = fs.readFileSync(path.join(flow.red.userDir, file), 'utf8');
    assert.equal(controlIdOf(message), id);
    assert.match(message, /\rOBX\|2\|NM\|K\^Potassium\^L\|\|4\.1\|[^\r]*\|F\r$/);
  },

  async 'Error queue handler'(flow) {
    await flow.press('Empty PID-8');
    assert.match(await flow.shown('Repaired'), ACCEPTED);
    await flow.press('Empty PID-3');
    assert.equal(await flow.shown('For review'), 'ADT^A01: The receiver answered with AE');
  },
};
