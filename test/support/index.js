// The browser helpers are left out, since they are slow to load: require ./browser for them.
module.exports = {
  ...require('./cleanup'),
  ...require('./eventually'),
  ...require('./in-process'),
  ...require('./node-red'),
  ...require('./peer'),
  ...require('./ports'),
  ...require('./reused-threads'),
};
