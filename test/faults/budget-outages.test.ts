import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { freshTransaction, sendFresh, settledOn, sponsor, TRANSFER_HOLD as HOLD, warmUp } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';

/** Room for ten transfers. */
const BUDGET = 9n * COST + HOLD;
const SETTLE_MS = 120_000;

describe('the budget of relay processes', function () {
  this.timeout(900_000);
  const own = cleanup(after);

  async function setUp({ replicas = 2, shared = true, settings: more, ...options } = {}) {
    const devnet = own(await startDevnet(options));
    const redis = shared ? own(await startRedis()) : undefined;
    const { settings, debit } = sponsor(devnet, BUDGET, { ...(redis && { REDIS_URL: redis.url }), ...more });
    const spawn = async () => own(await spawnRelay(devnet, settings));
    const relays = await Promise.all(Array.from({ length: replicas }, spawn));
    await Promise.all(relays.map((relay) => warmUp(relay, devnet)));
    // Signed ahead, by accounts that the mirror knows even after it has been made to lag.
    const signed = Array.from({ length: 60 }, () => freshTransaction(devnet));
    await devnet.controls.idle();
    const send = (relay) => relay.send('eth_sendRawTransaction', signed.pop());
    const burst = (count) => Promise.all(Array.from({ length: count }, (_, n) => send(relays[n % relays.length])));
    const drain = (relay) =>
      until(async () => (await sendFresh(relay, devnet)).error?.data?.reason === 'spent', SETTLE_MS);
    return { ...devnet.controls, devnet, redis, relays, spawn, send, burst, drain, debit };
  }

  const scenarios = {
    'holds when answers are lost and copies reach consensus through several nodes': {
      nodes: 3,
      settings: { HBAR_RATE_LIMIT_TINYBAR: String(BUDGET + HOLD / 2n) },
      async run({ chain, nodes, relays, burst, drain, debit }) {
        chain.setConsensusDelay(3000);
        for (const node of nodes) {
          node.inject({ lose: 'answer', count: 6 });
          node.inject({ lose: 'request', on: 'receipts', count: 12 });
        }
        await burst(20);
        chain.setConsensusDelay(0);
        await drain(relays[0]);
        expect(await settledOn(relays[1], SETTLE_MS)).to.equal(debit());
        expect(debit() <= BUDGET + HOLD / 2n).to.equal(true);
        expect(chain.records().map(({ status }) => status)).to.include('DUPLICATE_TRANSACTION');
      },
    },

    'holds while the mirror is down for longer than a transaction lives': {
      async run({ mirror, nodes, relays, burst, drain, debit }) {
        mirror.setLag(600_000);
        nodes[0].inject({ lose: 'answer', count: 2 });
        await burst(7);
        await mirror.stop();
        await sleep(45_000);
        expect(await relays[0].metric('rpc_relay_hbar_held_tinybars')).to.equal(Number(7n * HOLD));
        // It comes back as far behind as it was, and knows none of the ids.
        await mirror.start();
        await until(async () => (await burst(4)).some(({ error }) => error?.data?.reason === 'held') || sleep(2000));
        expect(debit() <= 8n * COST).to.equal(true);
        mirror.setLag(0);
        await drain(relays[0]);
        expect([await settledOn(relays[1], SETTLE_MS), debit()]).to.deep.equal([10n * COST, 10n * COST]);
      },
    },

    'stays spent after FLUSHALL, and counts what was in flight': {
      async run({ devnet, chain, redis, relays, burst, drain, debit }) {
        await burst(5);
        await settledOn(relays[0]);
        chain.setConsensusDelay(3000);
        const inFlight = burst(2);
        await until(() => devnet.controls.nodes[0].submissions().length === 9);
        await redis.client.flushall();
        await inFlight;
        chain.setConsensusDelay(0);
        await until(async () => (await settledOn(relays[0])) === 7n * COST, SETTLE_MS);
        await drain(relays[0]);
        await settledOn(relays[0]);

        await redis.client.flushall();
        for (const { error } of await burst(10)) expect(error.data).to.include({ limit: 'operator', reason: 'spent' });
        expect([await settledOn(relays[1]), debit()]).to.deep.equal([10n * COST, 10n * COST]);
      },
    },

    'stays spent after kill -9 and a restart without Redis': {
      replicas: 1,
      shared: false,
      async run({ devnet, relays, spawn, drain, debit }) {
        await drain(relays[0]);
        await relays[0].close();
        const successor = await spawn();
        expect((await sendFresh(successor, devnet)).error.data).to.include({ limit: 'operator', reason: 'spent' });
        expect([await settledOn(successor), debit()]).to.deep.equal([10n * COST, 10n * COST]);
      },
    },

    'gives each replica a share while Redis is down, with HBAR_STORE_FAILURE=allow': {
      settings: { HBAR_STORE_FAILURE: 'allow' },
      async run({ redis, relays, drain, debit }) {
        // Each replica learns of the other, and of what remains, with its report every second.
        await sleep(5000);
        await redis.stop();
        await Promise.all(relays.map(drain));
        // Half of the budget has room for four.
        expect(debit()).to.equal(8n * COST);

        await redis.start();
        await until(async () => (await settledOn(relays[0])) === 8n * COST, SETTLE_MS);
        await until(async () => (await drain(relays[1])) && debit() === 10n * COST, SETTLE_MS);
        expect(await settledOn(relays[0], SETTLE_MS)).to.equal(10n * COST);
      },
    },

    'hands over its holds on SIGTERM': {
      async run({ mirror, relays, send, debit }) {
        mirror.setLag(600_000);
        for (let n = 0; n < 3; n++) await send(relays[0]);
        relays[0].child.kill('SIGTERM');
        expect(await relays[0].exited).to.equal(0);
        mirror.setLag(0);
        expect([await settledOn(relays[1], SETTLE_MS), debit()]).to.deep.equal([3n * COST, 3n * COST]);
      },
    },

    'reloads its plans on SIGHUP': {
      replicas: 1,
      shared: false,
      async run({ relays: [relay] }) {
        relay.child.kill('SIGHUP');
        await until(() => relay.output.stdout.includes('Reloaded the spending plans'));
        expect(await relay.call('eth_chainId')).to.equal('0x12a');
      },
    },
  };

  before(async () => {
    const all = Object.values(scenarios);
    const worlds = [];
    for (const scenario of all) worlds.push(await setUp(scenario));
    // Most of their time is spent waiting for ids to expire, which they do together.
    const outcomes = await Promise.allSettled(all.map(({ run }, index) => run(worlds[index])));
    all.forEach((scenario, index) => (scenario.failure = outcomes[index].reason));
  });

  for (const [name, scenario] of Object.entries(scenarios)) {
    it(name, () => {
      if (scenario.failure) throw scenario.failure;
    });
  }
});
