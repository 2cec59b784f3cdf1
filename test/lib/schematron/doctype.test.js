const assert = require('node:assert/strict');
const path = require('node:path');
const { assertion, engineFor, rule, schema, textsOf, valuesOf, writeFiles } = require('./support');

const withDoctype = (declarations, body) =>
  `<?xml version="1.0"?>\n<!DOCTYPE schema [${declarations}]>\n${schema(body)}`;
const saying = (text) => rule('/', assertion('false()', text));

describe('a DOCTYPE in a schema', () => {
  it('assembles the schema from entity files, each in its own encoding', () => {
    const files = {
      'main.sch': withDoctype(
        `<!-- it's ] > here --><!ENTITY % all SYSTEM "templates/all.dtd"> %all; <!ENTITY unused SYSTEM "../gone.ent">`,
        '<!-- &undeclared; -->&ent-1.2;',
      ),
      'templates/all.dtd': `<!ENTITY ent-1.2 PUBLIC "-//x//y" '1.2.ent'><!ENTITY who "Zo&#235;"><!ENTITY who "second">`,
      'templates/1.2.ent': Buffer.from(`<?xml encoding="ISO-8859-1"?>${saying('&who; é <![CDATA[&who;]]>')}`, 'latin1'),
    };
    assert.deepEqual(textsOf(files, '<a/>'), ['Zoë é &who;']);
  });

  it('fills entities into attributes, with their quotes', () => {
    const declarations = `<!ENTITY oid "'2.999'"><!ENTITY is '@root = &oid; and "a" &lt; "b"'><!ENTITY lt "&#38;#60;">`;
    const [{ test }] = engineFor(
      withDoctype(declarations, '<pattern><rule context="a"><assert test="&is;"/></rule></pattern>'),
    ).validate('<a/>').findings;
    assert.equal(test, `@root = '2.999' and "a" < "b"`);
  });

  it("gives a value set its DTD's defaults, and does without a DTD that is not there", () => {
    const files = {
      'voc.xml': '<!DOCTYPE codes SYSTEM "voc.dtd" [<!ENTITY % old "IGNORE">]><codes><c v="a/b"/><c use="no"/></codes>',
      'voc.dtd': `<!ELEMENT codes (c*)><!ENTITY % use 'use (yes|no) "yes"'>
        <![%old;[ <!ATTLIST c use CDATA "old"> ]]><![INCLUDE[ <!ATTLIST c v CDATA #IMPLIED %use;> ]]>`,
      'other.xml': '<!DOCTYPE c PUBLIC "-//x//y" "gone.dtd"><c>1</c>',
    };
    const expressions = ["document('voc.xml')//@use", "document('other.xml')"];
    assert.deepEqual(valuesOf(expressions, '<a/>', { binding: 'xslt2', files }), ['yes no', '1']);
  });

  it('loads the schema again when an entity file has changed', () => {
    const folder = writeFiles({ 'main.sch': withDoctype('<!ENTITY e SYSTEM "e.ent">', '&e;'), 'e.ent': saying('old') });
    const engine = engineFor({}, { files: [path.join(folder, 'main.sch')] });
    engine.load();
    writeFiles({ 'e.ent': saying('newer') }, folder);
    engine.load();
    assert.equal(engine.validate('<a/>').findings[0].text, 'newer');
  });

  const tenfold = (level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`;
  const growing = `<!ENTITY e0 "">${Array.from({ length: 9 }, (_, level) => tenfold(level)).join('')}`;
  const FILE = '<!ENTITY e SYSTEM "e.ent">';
  for (const [name, declarations, body, entity, message, code = 'SCHEMA_INVALID'] of [
    ['a fault in an entity file', FILE, '\n&e;', `\n\n\n\n${rule('a[', '')}\n`, /^e\.ent, line 5: in "a\["/],
    ['a fault after an entity file', FILE, `&e;\n${rule('a[', '')}`, '\n\n\n', /^main\.sch, line 4: in "a\["/],
    ['an ill-formed entity file', FILE, '&e;', '\n<a b>\n</a>', /^e\.ent, line 2: .*ill-formed/],
    ['an undeclared entity', '', '\n&e;', '', /^main\.sch, line 4: the entity &e; is not declared/],
    ['a faulty declaration', '\n<!ENTITY e>', '', '', /^main\.sch, line 3: a declaration is faulty/],
    ['an entity that holds itself', FILE, '&e;', '&e;', /&e; refers to itself/],
    ['entities that grow past the bound', growing, '&e9;', '', /more than 32 million characters/],
    [
      'a missing entity file',
      '<!ENTITY e SYSTEM "gone.ent">',
      '&e;',
      '',
      /"gone\.ent" does not exist/,
      'SCHEMA_UNREADABLE',
    ],
    [
      'an entity file outside the folder',
      '<!ENTITY e SYSTEM "../e.ent">',
      '&e;',
      '',
      /outside/,
      'SCHEMA_FORBIDDEN_PATH',
    ],
    [
      'declarations outside the folder',
      '<!ENTITY % e SYSTEM "../e.ent">%e;',
      '',
      '',
      /outside/,
      'SCHEMA_FORBIDDEN_PATH',
    ],
    ['an entity at a URL', '<!ENTITY e SYSTEM "file:e.ent">', '&e;', '', /is a URL/, 'SCHEMA_FORBIDDEN_PATH'],
  ]) {
    it(`is refused for ${name}`, () => {
      const engine = engineFor({ 'main.sch': withDoctype(declarations, body), 'e.ent': entity });
      assert.throws(() => engine.load(), { code, message });
    });
  }
});
