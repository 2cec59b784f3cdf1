const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { TRIGGERS } = require('../../dist/lib/link/recourse-table');
const { linkSettings } = require('../../dist/lib/link/settings');
const { v3Settings } = require('../../dist/lib/v3/settings');

const page = (name) => fs.readFileSync(path.join(__dirname, '../../docs/reference', name), 'utf8');
const codeIn = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, code]) => code);

/** Each table row as its cells, and each cell as the words that it sets as code. */
function rowsOf(markdown) {
  const lines = markdown.split('\n').filter((line) => line.startsWith('|'));
  return lines.map((line) => line.split('|').slice(1, -1).map(codeIn));
}

/** The settings that have no row, or whose row states another default. A default that is text may be put in words. */
function undocumented(spec, markdown) {
  const rows = rowsOf(markdown);
  return Object.keys(spec).filter((name) => {
    const { fallback } = spec[name];
    const fits = (stated) => (stated.length > 0 ? stated[0] === String(fallback) : typeof fallback === 'string');
    return !rows.some(([names, stated]) => names.includes(name) && fits(stated));
  });
}

describe('the documented settings', () => {
  it('include every setting of a link, with its default', () => {
    const missing = undocumented(linkSettings, page('links.md'));
    const inV3 = rowsOf(page('v3.md')).flatMap(([names]) => names);
    assert.deepEqual(
      missing.filter((name) => !(name in v3Settings && inV3.includes(name))),
      [],
    );
  });

  const sectionOf = (name, title) =>
    page(name)
      .split('\n## ')
      .find((text) => text.startsWith(title));
  const NODES = {
    'nodes.md': ['mllp-in', 'mllp-out', 'ack', 'sequence', 'queue-in', 'queue-out'],
    'delivery.md': ['destination', 'outcome'],
    'files.md': ['file-in', 'file-out'],
  };
  /** These stand once, for all the nodes that have them. */
  const shared = sectionOf('delivery.md', 'Settings of') + /^.*`alertQueueDepth`.*$/m.exec(page('delivery.md'))[0];
  for (const [name, nodes] of Object.entries(NODES)) {
    for (const node of nodes) {
      it(`include every setting of ${node}, with its default`, () => {
        const { settings } = require(`../../dist/nodes/${node}/settings`);
        assert.deepEqual(undocumented(settings, sectionOf(name, `hl7-${node}\n`) + shared), []);
      });
    }
  }

  it('include every trigger, with its actions', () => {
    const rows = rowsOf(page('recourse.md'));
    for (const [trigger, { setting, actions }] of Object.entries(TRIGGERS)) {
      const [property, listed] = rows.find(([[name]]) => name === trigger).slice(-2);
      assert.deepEqual([property, listed.filter((action) => action !== 'same')], [[setting], actions]);
    }
  });
});
