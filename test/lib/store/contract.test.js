const storeContract = require('./contract');
const { newStoreFile } = require('../../support');
const { sqlite } = require('./support');

describe('store contract on SQLite', () => {
  storeContract(() => {
    const file = newStoreFile();
    return () => sqlite(file);
  });
});
