// What every kind of store must do. test/postgres runs the same suite.
const { storeOpener } = require('../support');

const PARTS = ['content', 'inbound', 'outbound', 'channels', 'followers', 'retention', 'backlog', 'writer'];

/** `newPlace()` returns a function that makes drivers for one new, empty store. */
module.exports = function storeContract(newPlace) {
  const openStore = storeOpener();
  const subject = {
    /** Closes the store, and opens it again on a driver that `wrap` may interfere with. */
    async reopen(wrap = (driver) => driver) {
      await subject.store.close();
      return (subject.store = openStore(wrap(subject.newDriver())));
    },
  };
  beforeEach(() => {
    subject.newDriver = newPlace();
    subject.store = openStore(subject.newDriver());
  });
  for (const part of PARTS) describe(part, () => require(`./${part}`)(subject));
};
