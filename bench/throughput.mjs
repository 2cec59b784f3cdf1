// Messages a second, beside two libraries that acknowledge from memory and a bare server that only stores.
import { startOurs, startServer } from './support/contenders.mjs';
import { atLeast, mediansInTurns, noted, rounded } from './support/measure.mjs';

const PEERS = ['simple-hl7', '@medplum/hl7'];
const SCHEDULE = { turns: 5, seconds: 3, warmUpSeconds: 6 };

/** Each case gets fresh processes and stores, which are warmed up until the compiler has seen enough of them. */
export async function ratesOf(starters, work, { turns, seconds, warmUpSeconds } = SCHEDULE) {
  const running = {};
  try {
    for (const [name, start] of Object.entries(starters)) running[name] = await start();
    for (const one of Object.values(running))
      if (!work.bytes) await one.rate({ seconds: warmUpSeconds, connections: 4 });
    const runs = Object.entries(running).map(([name, one]) => [name, () => one.rate({ seconds, ...work })]);
    await mediansInTurns(Object.fromEntries(runs), 1);
    const rates = await mediansInTurns(Object.fromEntries(runs), turns);
    const detail = Object.entries(rates).map(([name, rate]) => `${name} ${rounded(rate)}/s`);
    return { ...rates, peer: Math.max(...PEERS.map((name) => rates[name])), detail: detail.join(', ') };
  } finally {
    for (const one of Object.values(running)) await one.stop();
  }
}

const servers = (...names) => Object.fromEntries(names.map((name) => [name, () => startServer(name)]));

export async function benchThroughput() {
  const everyone = { ours: startOurs, ...servers(...PEERS, 'floor') };
  const many = await ratesOf(everyone, { connections: 32 });
  const one = await ratesOf(everyone, { connections: 1 });
  const large = await ratesOf(everyone, { connections: 1, bytes: 5_000_000, moreResults: 65_000 });
  const document = await ratesOf(everyone, { connections: 1, bytes: 5_000_000 });
  const destination = await startServer('destination');
  const relay = await ratesOf({ ours: () => startOurs({ destination: destination.port }), ...servers('floor') }, {});
  await destination.stop();
  return [
    atLeast(1.5, '32 connections, against the faster peer', many.ours / many.peer, 'x', many.detail),
    atLeast(0.5, '1 connection, against the floor', one.ours / one.floor, 'x', one.detail),
    atLeast(10, '5 MB of results, against the faster peer', large.ours / large.peer, 'x', large.detail),
    noted('5 MB in one document, against the faster peer', document.ours / document.peer, 'x', document.detail),
    atLeast(0.3, 'Relay on one link, against the floor', relay.ours / relay.floor, 'x', relay.detail),
  ];
}
