import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { redisProblem } from '../../src/budget/budget-notices.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { address, newOperator, startBudget, submit, TRANSFER_COST as COST } from './budget-bench.js';

describe('the budget on Redis', () => {
  const own = cleanup();
  let devnet, redis, settings;
  before(async () => (devnet = await startDevnet()));
  after(() => devnet.close());
  beforeEach(async () => {
    redis = own(await startRedis());
    settings = { ...newOperator(devnet).settings, REDIS_URL: redis.url, HBAR_RATE_LIMIT_TINYBAR: 5n * COST };
  });
  const start = async (more, options) => own(await startBudget(devnet, { ...settings, ...more }, options));
  const failure = (budget) => budget.hold(1n).catch((error) => error);

  it('settles the hold of a replica that has gone, also that of an operator that it does not have', async () => {
    const lagging = await devnet.controls.addMirror();
    const one = await start({ MIRROR_NODE_URL: lagging.url });
    lagging.setLag(600_000);
    await one.charge(COST, () => submit(devnet, { payer: one.payer, sender: devnet.accounts[0] }));
    await one.close();
    const successor = await start(newOperator(devnet).settings);
    expect(await successor.settled()).to.include({ spentTinybars: COST });
    expect(await successor.reports.plan({ evmAddress: address(1) })).to.include({ spentTinybars: COST });
  });

  it('stays spent after FLUSHALL, on every replica', async () => {
    const replicas = [await start(), await start()];
    for (let n = 0; n < 5; n++) await replicas[n % 2].spend();
    await redis.client.flushall();
    for (const refusal of await Promise.all(replicas.map((replica) => replica.refusal(1n)))) {
      expect(refusal).to.include({ limit: 'operator', reason: 'spent' });
    }
    expect(await replicas[0].reports.status()).to.include({ spentTinybars: 5n * COST });
  });

  it('refuses with an error that can be retried, and goes on when Redis is back', async () => {
    const budget = await start();
    await budget.spend();
    const { release } = await budget.hold(1n);
    await redis.stop();
    expect(await failure(budget)).to.include({ code: -32002, service: 'Redis' });
    await release();
    expect(budget.ready()).to.equal(true);
    await redis.start();
    expect(await until(() => budget.refusal(5n * COST))).to.include({ remainingTinybars: String(4n * COST) });
  });

  it('with HBAR_STORE_FAILURE=allow, lets each replica spend its share of what remained, and books it afterwards', async () => {
    const allow = { HBAR_STORE_FAILURE: 'allow', HBAR_HOLD_WAIT_MS: 0, REDIS_TIMEOUT_MS: 500 };
    const replicas = [await start(allow), await start(allow)];
    await replicas[0].spend();
    const reported = async () =>
      (await redis.client.zrange('hbar-relay:v1:298:{budget}:replicas', 0, 0, 'WITHSCORES'))[1];
    // Once each has reported twice more, each has had an answer that includes the charge.
    for (let round = 0; round < 2; round++) {
      const now = Date.now();
      await until(async () => (await reported()) > now);
    }

    redis.freeze();
    for (const budget of replicas) {
      for (let n = 0; n < 2; n++) {
        const pay = () => submit(devnet, { payer: budget.payer, sender: devnet.accounts[0] });
        await budget.charge(COST, pay, { sender: address(n) });
      }
      expect(await budget.refusal(1n)).to.include({ limit: 'operator', remainingTinybars: '0' });
    }
    redis.thaw();
    await until(async () => (await replicas[1].reports.status()).spentTinybars === 5n * COST);
  });

  it("keeps one BASIC limit of the general users' allowance on each replica while Redis is down", async () => {
    const limits = { HBAR_RATE_LIMIT_TINYBAR: 1000, HBAR_RATE_LIMIT_BASIC: 400, HBAR_HOLD_WAIT_MS: 0 };
    const allow = { ...limits, HBAR_STORE_FAILURE: 'allow', REDIS_TIMEOUT_MS: 500 };
    await start(allow);
    const budget = await start(allow);
    await redis.stop();
    expect((await budget.hold(400n, { risk: 'large' })).refusal).to.equal(undefined);
    const other = { sender: address(2), ip: '10.0.0.2' };
    expect(await budget.refusal(1n, { ...other, risk: 'large' })).to.include({ limit: 'basic_large' });
    expect(await budget.refusal(100n, other)).to.equal(undefined);
  });

  it('has no share to spend if it has never reached Redis', async () => {
    await redis.stop();
    const budget = await start({ HBAR_STORE_FAILURE: 'allow', REDIS_TIMEOUT_MS: 500 }, { ready: false });
    expect(await failure(budget)).to.include({ code: -32002, service: 'Redis' });
    expect(budget.ready()).to.equal(false);
  });

  it('keeps nothing held after FLUSHALL for what was settled a moment before', async () => {
    const replicas = [await start(), await start()];
    for (const budget of replicas) await budget.spend();
    await redis.client.flushall();
    await until(async () => (await replicas[0].reports.status()).books !== 'missing');
    expect(await replicas[1].refusal(3n * COST)).to.equal(undefined);
  });

  it('does not recover from a mirror that is behind what it has read before', async () => {
    const budget = await start();
    const body = await (await fetch(`${devnet.mirrorUrl}/api/v1/blocks?limit=1&order=desc`)).text();
    await redis.client.save();
    await budget.spend();
    await sleep(1200);
    devnet.controls.mirror.inject({ status: 200, body, path: '/blocks?', count: Infinity });
    own({ close: () => devnet.controls.mirror.clearFaults() });
    await redis.stop();
    await redis.start();
    await until(() => budget.logs.some(({ err }) => err?.message.includes('behind what has been read before')));
    expect(await budget.reports.status()).to.include({ books: 'missing' });
  });

  it('writes back the holds that the mirror does not show yet, after FLUSHALL', async () => {
    const [one, other] = [await start(), await start({ HBAR_HOLD_WAIT_MS: 0 })];
    await one.spend();
    await one.hold(3n * COST);
    await redis.client.flushall();
    expect(await other.refusal(COST + 1n)).to.include({ reason: 'held', remainingTinybars: String(COST) });
  });

  it('finds fault with a Redis before 6.2', async () => {
    const versioned = (version) => ({ call: async () => `# Server\r\nredis_version:${version}\r\n` });
    expect(await Promise.all(['6.0.16', '6.2.0', '10.0.1'].map(versioned).map(redisProblem))).to.eql([
      'Redis 6.0.16 is too old; the relay needs 6.2 or later',
      undefined,
      undefined,
    ]);
  });

  it('warns at start if Redis may evict keys', async () => {
    await redis.client.config('SET', 'maxmemory', '100mb', 'maxmemory-policy', 'allkeys-lru');
    const { logs } = await start();
    await until(() => logs.some(({ msg }) => msg.startsWith('Redis may evict keys (maxmemory-policy allkeys-lru)')));
  });
});
