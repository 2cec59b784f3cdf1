const { assertCarriesOn, fileOfFormat, format1File } = require('./formats/format-1');
const { assertHoldsFormat2 } = require('./formats/format-2');
const { sqlite, storeOpener } = require('./support');

describe('released formats on SQLite', function () {
  this.timeout(120_000);
  const open = storeOpener();

  it('works on from a store of format 1', () =>
    assertCarriesOn({ id: 'store', type: 'hl7-store', path: format1File() }));

  it('works on from a store of format 2', async () => {
    await assertHoldsFormat2(open(sqlite(fileOfFormat(2))));
    await assertCarriesOn({ id: 'store', type: 'hl7-store', path: fileOfFormat(2) });
  });
});
