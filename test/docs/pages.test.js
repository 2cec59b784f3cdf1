const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { ROOT } = require('../support/platform');

function filesIn(folder, ending) {
  const names = fs.readdirSync(path.join(ROOT, folder), { recursive: true }).filter((name) => name.endsWith(ending));
  return names.map((name) => path.join(ROOT, folder, name));
}

const read = (file) => fs.readFileSync(file, 'utf8');
const PAGES = [path.join(ROOT, 'README.md'), ...filesIn('docs', '.md')];

function anchorsOf(file) {
  const headings = [...read(file).matchAll(/^#+ (.*)/gm)];
  return headings.map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

describe('the docs', () => {
  it('name every error code', () => {
    const source = [...filesIn('lib', '.ts'), ...filesIn('nodes', '.ts')].map(read).join('\n');
    const codes = [...source.matchAll(/(?:Hl7Error\(\s*|code: |fail\()'([A-Z][A-Z0-9_]{4,})'/g)].map(
      ([, code]) => code,
    );
    const docs = PAGES.map(read).join('\n');
    assert.ok(codes.length > 50);
    assert.deepEqual(
      [...new Set(codes)].filter((code) => !docs.includes(`\`${code}\``)),
      [],
    );
  });

  it('link only to files and headings that exist', () => {
    const broken = PAGES.flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, target, anchor]) => {
        const file = target ? path.resolve(path.dirname(page), decodeURI(target)) : page;
        return fs.existsSync(file) && (!anchor || anchorsOf(file).includes(anchor))
          ? []
          : `${path.basename(page)}: ${link}`;
      }),
    );
    assert.deepEqual(broken, []);
  });
});
