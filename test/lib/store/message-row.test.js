const assert = require('node:assert/strict');
const { COLUMNS } = require('../../../dist/lib/store/message-row');
const { migrate } = require('../../../dist/lib/store/schema');
const { all } = require('../../../dist/lib/store/sql');
const { Connection } = require('../../../dist/lib/store/sqlite/connection');
const { DIALECT } = require('../../../dist/lib/store/sqlite/file');

const sortedNames = (columns) => columns.map(({ name }) => name).sort();

describe('the description of a message row', () => {
  it('names the columns that the migrations make, in both tables', () => {
    const database = new Connection(':memory:');
    database.drive(migrate(DIALECT));
    const columnsOf = (table) => sortedNames(database.drive(all(`SELECT name FROM pragma_table_info('${table}')`)));
    assert.deepEqual(columnsOf('messages'), sortedNames(COLUMNS));
    const buffered = [...COLUMNS.filter(({ unbuffered }) => !unbuffered), { name: 'shared_body_id' }];
    assert.deepEqual(columnsOf('staged'), sortedNames(buffered));
    database.close();
  });
});
