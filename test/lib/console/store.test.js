const path = require('node:path');
const { SqliteDriver } = require('../../../dist/lib/store/sqlite/driver');
const { Store } = require('../../../dist/lib/store/store');
const { tempDir } = require('../../support/cleanup');
const consoleStoreSuite = require('./store-suite');

describe('the console on SQLite', () => {
  consoleStoreSuite(() => new Store(new SqliteDriver(path.join(tempDir(), 'store.sqlite'))));
});
