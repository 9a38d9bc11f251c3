import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { LUA_SCRIPTS } from '../../src/budget/ledger/lua-scripts.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { address, newOperator, startBudget, TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { connect, idOf, newHold, recovered, redisLedgers, testClock } from '../budget/ledger-bench.js';
import { ledgerContract } from '../budget/ledger-contract.js';
import { sendFresh, settledOn, sponsor, TRANSFER_HOLD as HOLD, warmUp } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startCluster, startSentinel } from '../support/redis-topologies.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';

describe('the budget in Redis', function () {
  this.timeout(120_000);
  let devnet;
  before(async () => (devnet = await startDevnet()));
  after(() => devnet.close());

  describe('on a three-master Cluster', () => {
    const own = cleanup(after);
    let cluster, open;
    before(async () => {
      cluster = own(await startCluster());
      open = redisLedgers(own(await connect(cluster.url)));
    });

    ledgerContract((clock) => open(clock));

    it('is shared by two relays', async () => {
      const { settings, debit } = sponsor(devnet, 4n * COST + HOLD, { REDIS_URL: cluster.url });
      const relays = [own(await startRelay(devnet, settings)), own(await startRelay(devnet, settings))];
      for (const relay of relays) await warmUp(relay, devnet);
      await Promise.all(Array.from({ length: 20 }, (_, n) => sendFresh(relays[n % 2], devnet)));
      expect([await settledOn(relays[0]), debit()]).to.deep.equal([5n * COST, 5n * COST]);
      for (const relay of relays) await relay.close();
    });

    it('refuses while its slot is being moved, and has its holds afterwards', async () => {
      const ledger = await recovered(open, testClock());
      await ledger.hold(newHold(idOf(1), 30n));
      const slot = await cluster.nodes[0].client.call('CLUSTER', 'KEYSLOT', '{budget}');
      const index = Math.floor((slot * 3) / 16_384);
      const [source, target] = [cluster.nodes[index], cluster.nodes[(index + 1) % 3]];
      const set = async (node, state, other) =>
        node.client.call('CLUSTER', 'SETSLOT', slot, state, await other.client.call('CLUSTER', 'MYID'));

      await set(target, 'IMPORTING', source);
      await set(source, 'MIGRATING', target);
      expect(await ledger.status().catch((error) => error)).to.include({ code: -32002 });
      const keys = await source.client.call('CLUSTER', 'GETKEYSINSLOT', slot, 100_000);
      await source.client.call('MIGRATE', '127.0.0.1', target.port, '', 0, 30_000, 'KEYS', ...keys);
      for (const node of [target, source]) await set(node, 'NODE', target);
      expect(await until(() => ledger.status())).to.include({ heldTinybars: 30n, openHolds: 1 });
    });
  });

  describe('behind a Sentinel', () => {
    const own = cleanup(after);
    let sentinel, connection, open;
    before(async () => {
      sentinel = own(await startSentinel());
      connection = own(await connect(sentinel.url));
      open = redisLedgers(connection);
    });

    describe('before a failover', () => ledgerContract((clock) => open(clock)));

    describe('through a failover', () => {
      it('keeps what was replicated, and reads the total of the rest from the mirror', async () => {
        const { master, replica } = sentinel;
        const budget = own(await startBudget(devnet, { ...newOperator(devnet).settings, REDIS_URL: sentinel.url }));
        const spentBy = async (evmAddress) => (await budget.reports.plan({ evmAddress }))?.spentTinybars;
        await budget.spend({ sender: address(1) });
        await master.client.set('mark', 'reached');
        await until(() => replica.client.get('mark'));

        // The replica is cut off, and cannot connect again.
        await replica.client.config('SET', 'masterauth', 'wrong', 'masteruser', 'nobody');
        await master.client.client('KILL', 'TYPE', 'replica');
        await budget.spend({ sender: address(2) });
        // By now the relay has heard that the hold is settled, and has forgotten it.
        await sleep(1500);
        await sentinel.failOver();

        await until(async () => (await budget.hold(0n)).refusal === undefined);
        expect(await budget.reports.status()).to.include({ spentTinybars: 2n * COST });
        expect([await spentBy(address(1)), await spentBy(address(2))]).to.deep.equal([COST, undefined]);
        await until(() => connection.answers());
      });
    });

    describe('after it', () => ledgerContract((clock) => open(clock)));
  });

  describe('for one transaction', () => {
    const own = cleanup();
    const timed = new Set([LUA_SCRIPTS.status.sha, LUA_SCRIPTS.settle.sha]);

    /** Every command, those inside scripts too, but for what runs on a timer. */
    async function commandsWith(count) {
      const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-plans-'));
      own({ close: () => rmSync(folder, { recursive: true }) });
      const plans = Array.from({ length: count }, (_, n) => ({
        id: `plan-${n}`,
        subscriptionTier: 'EXTENDED',
        evmAddresses: [`0x${(n + 1).toString(16).padStart(40, '0')}`],
        ipAddresses: [`10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`],
      }));
      writeFileSync(join(folder, 'plans.json'), JSON.stringify(plans));
      const redis = own(await startRedis());
      for (const { source } of Object.values(LUA_SCRIPTS)) await redis.client.script('LOAD', source);
      const budget = own(
        await startBudget(devnet, { REDIS_URL: redis.url, HBAR_SPENDING_PLANS_CONFIG: join(folder, 'plans.json') }),
      );

      await budget.refusal(1n, { sender: address(7), ip: '198.51.100.7' });
      const monitor = await redis.client.monitor();
      own({ close: () => monitor.disconnect() });
      const seen = [];
      let counted = false;
      monitor.on('monitor', (_, [name, first, ...rest], source) => {
        if (source !== 'lua') counted = (!timed.has(first) || rest.at(-1).includes('"charge"')) && name !== 'info';
        if (counted) seen.push({ name: name.toUpperCase(), roundTrip: source !== 'lua' });
      });
      const commandsFor = async (caller) => {
        await budget.spend(caller);
        await redis.client.echo('end');
        await until(() => seen.some(({ name }) => name === 'ECHO'));
        const commands = seen.splice(0).filter(({ name }) => name !== 'ECHO');
        return {
          roundTrips: commands.filter(({ roundTrip }) => roundTrip).length,
          names: commands.map(({ name }) => name).sort(),
        };
      };
      return { partner: await commandsFor({ sender: plans.at(-1).evmAddresses[0] }), stranger: await commandsFor({}) };
    }

    it('runs the same commands with 10 plans and with 100,000', async () => {
      const few = await commandsWith(10);
      expect(await commandsWith(100_000)).to.deep.equal(few);
      for (const [who, { roundTrips, names }] of Object.entries(few)) {
        console.log(`        ${who}: ${roundTrips} calls, ${names.length} commands with those inside scripts`);
        expect(names).to.include('EVALSHA').and.not.include('KEYS').and.not.include('SCAN');
      }
    });
  });
});
