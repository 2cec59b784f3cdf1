const storeContract = require('./contract');
const { newFile, sqlite } = require('./support');

describe('store contract on SQLite', () => {
  storeContract(() => {
    const file = newFile();
    return () => sqlite(file);
  });
});
