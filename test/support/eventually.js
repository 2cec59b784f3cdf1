const { setTimeout: sleep } = require('node:timers/promises');

/** Repeats a check until it returns something truthy, and resolves to that. A throw counts as "not yet". */
async function eventually(check, { timeout = 20_000, what = String(check) } = {}) {
  const deadline = performance.now() + timeout;
  for (let pause = 1; ; pause = Math.min(pause * 2, 25)) {
    let cause;
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadline) throw new Error(`Waited ${timeout} ms for ${what}`, { cause });
    await sleep(pause);
  }
}

/** Things that arrive over time. `all` keeps every one; `next` and `take` hand out each once, in order. */
class Inbox {
  all = [];
  #taken = 0;

  constructor(name) {
    this.name = name;
  }

  async take(count, options) {
    const from = this.#taken;
    const to = (this.#taken += count);
    await eventually(() => this.all.length >= to, { what: `${this.name} number ${to}`, ...options });
    return this.all.slice(from, to);
  }

  async next(options) {
    return (await this.take(1, options))[0];
  }
}

module.exports = { eventually, Inbox };
