const { assertCarriesOn, format1File } = require('./formats/format-1');

describe('released formats on SQLite', function () {
  this.timeout(120_000);

  it('works on from a store of format 1', () =>
    assertCarriesOn({ id: 'store', type: 'hl7-store', path: format1File() }));
});
