const assert = require('node:assert/strict');
const path = require('node:path');
const { SchematronValidator } = require('../../../dist/lib');
const { Engine } = require('../../../dist/lib/schematron/engine');
const { assertion, rule, schema, writeFiles } = require('./support');

const xsd = (body) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:h" targetNamespace="urn:h"
  elementFormDefault="qualified">${body}</xs:schema>`;
const include = (href) => `<xs:include schemaLocation="${href}"/>`;
const restricted = (name, base, facet) =>
  `<xs:attribute name="${name}"><xs:simpleType><xs:restriction base="xs:${base}">${facet}</xs:restriction></xs:simpleType></xs:attribute>`;
const ATTRIBUTES = [
  restricted('pattern', 'string', '<xs:pattern value="&oid;"/>'),
  restricted('choice', 'string', '<xs:enumeration value="F"/>'),
  restricted('length', 'string', '<xs:maxLength value="2"/>'),
  restricted('most', 'int', '<xs:maxInclusive value="2"/>'),
  restricted('above', 'int', '<xs:minExclusive value="9999"/>'),
  restricted('digits', 'decimal', '<xs:totalDigits value="2"/>'),
  '<xs:attribute name="date" type="xs:date"/><xs:attribute name="fixed" fixed="x"/><xs:attribute name="key"/>',
  '<xs:attribute name="list" type="xs:NMTOKENS"/>',
];
const FILES = {
  'my schemas 100%/é/order.xsd': xsd(`${include('../core/data%20types.xsd')}
    <xs:element name="order"><xs:complexType><xs:sequence>
      <xs:element name="id" type="II" maxOccurs="unbounded"/><xs:element name="note" fixed="x" minOccurs="0"/>
      <xs:element name="extra" minOccurs="0"/></xs:sequence></xs:complexType>
      <xs:unique name="keys"><xs:selector xpath="*"/><xs:field xpath="@key"/></xs:unique></xs:element>`),
  'my schemas 100%/core/data types.xsd': `<?xml version="1.0" encoding="ISO-8859-1"?>
    <!DOCTYPE xs:schema PUBLIC "-//W3C//DTD XMLSCHEMA 200102//EN" "XMLSchema.dtd" [<!ENTITY oid "[0-2.]+">]>
    ${xsd(`<xs:complexType name="II">${ATTRIBUTES.join('')}</xs:complexType>`)}`,
  'ack.XSD': xsd('<xs:element name="ack" type="xs:int"/>'),
  'site.sch': schema(rule('/*', assertion('*[2]', 'One id is too few'))),
};
const [ORDER] = Object.keys(FILES);
const order = (content, attributes = '') => `<order xmlns="urn:h" ${attributes}>${content}</order>`;

describe('an XSD among the schemas', () => {
  let libxml, folder, engine;
  const optionsFor = (names, root = folder) => ({ files: names.map((name) => path.join(root, name)), root });
  const open = (options) => new Engine({ timeout: 50000, maxDepth: 1000, ...options }, libxml);
  const summaries = (document) => engine.validate(document).findings.map(({ location, text }) => `${location} ${text}`);

  before(async () => {
    libxml = await import('libxml2-wasm');
    folder = writeFiles(FILES);
    engine = open(optionsFor([ORDER, 'ack.XSD']));
    assert.deepEqual(engine.load(), []);
  });

  it('gives findings with line and path', () => {
    assert.deepEqual(engine.validate(order('<id/>\n<id choice="Q"/>')).findings, [
      {
        severity: 'error',
        text: "Line 2: Element 'id', attribute 'choice': [facet 'enumeration'] The value is not an element of the set {'F'}.",
        location: '/order[1]/id[2]/@choice',
        code: 'SYN',
        line: 2,
        kind: 'xsd-error',
        test: '',
        schema: 'order.xsd',
      },
    ]);
  });

  it('finds the place whatever the prefixes, and past line 65535', () => {
    const document = `<h:order xmlns:h="urn:h"><h:id/><id xmlns="urn:h"/>${'\n'.repeat(70000)}<h:id x=""/><id/></h:order>`;
    const [first, second] = summaries(document);
    assert.match(first, /^\/order\[1\]\/id\[3\]\/@x Line 70001: .*not allowed/);
    assert.match(second, /^\/order\[1\]\/id\[4\] .*Element 'id': This element is not expected.*\{urn:h\}id/);
  });

  it("keeps the message's values out of the findings", () => {
    const texts = ['pattern', 'choice', 'length', 'date', 'fixed', 'list', 'key'].map(
      (name) => `${name}="O'T' is not a valid&#10;Tester]"`,
    );
    const values = `${texts.join(' ')} most="4711" above="4711" digits="4711"`;
    const found = summaries(
      order(`<id ${values}/><id ${values}/><id date="${'Tester'.repeat(30000)}"/><note>Tester</note>`),
    );
    assert.ok(found.length >= 21, found.join('\n'));
    assert.doesNotMatch(found.join('\n'), /Tester|4711/);
  });

  it('applies those that declare the root element, and refuses a root that none declares', () => {
    assert.deepEqual([order('<id/>'), '<ack xmlns="urn:h">1</ack>'].flatMap(summaries), []);
    assert.equal(engine.validate('<ack xmlns="urn:h">x</ack>').findings[0].schema, 'ack.XSD');
    assert.match(
      summaries('<ack xmlns="urn:x"/>').join(),
      /^\/ack\[1\] Line 1: Element '\{urn:x\}ack': No matching[^,]*$/,
    );
  });

  it('takes what our own parser takes', () => {
    const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>${order('<id length="éé"/>')}`;
    const documents = [
      declared('UTF-16'),
      Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le'),
      Buffer.from(declared('windows-1252'), 'latin1'),
      order('<id/>', 'xmlns:schemaLocation="urn:h C:\\order.xsd"'),
      order(`<id/><extra xml:id="1 2">${'<a>'.repeat(998)}${'</a>'.repeat(998)}</extra>`),
    ];
    assert.deepEqual(documents.flatMap(summaries), []);
  });

  it('never gets a message with a DOCTYPE', () => {
    assert.throws(() => engine.validate(`<!DOCTYPE order>${order('<id/>')}`), { code: 'XML_DOCTYPE' });
  });

  it('is checked before Schematron, and shares its SVRL report', () => {
    const { findings, svrl } = open({ ...optionsFor(['site.sch', ORDER]), svrl: true }).validate(order('<id x=""/>'));
    assert.deepEqual(
      findings.map(({ kind }) => kind),
      ['xsd-error', 'failed-assert'],
    );
    assert.equal(svrl.match(/<svrl:failed-assert/g).length, 2);
  });

  it('is loaded again when a file that it includes has changed', () => {
    const root = writeFiles({ 'a.xsd': xsd(include('b.xsd')), 'b.xsd': xsd('<xs:element name="old"/>') });
    const changing = open(optionsFor(['a.xsd'], root));
    assert.equal(changing.validate(order('')).findings.length, 1);
    writeFiles({ 'b.xsd': xsd('<xs:element name="order"/>') }, root);
    changing.load();
    assert.deepEqual(changing.validate(order('')).findings, []);
  });

  const importing = (href) => xsd(`<xs:import namespace="urn:x" schemaLocation="${href}"/>`);
  for (const [name, main, code, message] of [
    ['an unknown type', xsd(include('b.xsd')), 'SCHEMA_INVALID', /^b\.xsd, line 3: .*\{urn:h\}none/],
    ['another kind of XML', '<a/>', 'SCHEMA_INVALID', /^a\.xsd, line 1: .*not a schema/],
    ['a missing include', xsd(include('gone.xsd')), 'SCHEMA_UNREADABLE', /"gone\.xsd" does not exist/],
    ['an include outside its folder', xsd(include('../b.xsd')), 'SCHEMA_FORBIDDEN_PATH', /set Root folder/],
    ['an import outside its folder', importing('../b.xsd'), 'SCHEMA_FORBIDDEN_PATH', /outside/],
    ['an import at a URL', importing('urn:example:b.xsd'), 'SCHEMA_FORBIDDEN_PATH', /is a URL/],
  ]) {
    it(`is refused for ${name}`, () => {
      const root = writeFiles({ 'a.xsd': main, 'b.xsd': xsd('\n<xs:element name="a" type="none"/>') });
      assert.throws(() => open(optionsFor(['a.xsd'], root)).load(), { code, message });
    });
  }

  it('only warns of a missing import that it does not use', () => {
    const root = writeFiles({ 'a.xsd': importing('gone.xsd') });
    assert.deepEqual(open(optionsFor(['a.xsd'], root)).load(), ['a.xsd: "gone.xsd" does not exist']);
  });

  it('is stopped at the time limit, and the next message is checked', async () => {
    const validator = new SchematronValidator({ ...optionsFor([ORDER]), timeout: 1500 });
    // libxml2 counts an element's siblings for each finding.
    const slow = validator.validate(order('<id x=""/>'.repeat(100000)));
    const next = validator.validate(order('<id/>'));
    try {
      await assert.rejects(slow, { code: 'SCHEMATRON_TIMEOUT' });
      assert.equal((await next).valid, true);
    } finally {
      await validator.close();
    }
  });
});
