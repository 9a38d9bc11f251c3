import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { RECIPIENT, startBudget } from '../../budget/budget-bench.js';
import { settledOn, sponsor, warmUp } from '../../budget/sends.js';
import { cleanup } from '../../support/cleanup.js';
import { startCluster, startSentinel } from '../../support/redis-topologies.js';
import { startRedis } from '../../support/redis.js';
import { spawnRelay } from '../../support/relay-process.js';
import { rpcClient } from '../../support/rpc-client.js';
import { HBAR, sign } from '../../support/wallet.js';

const SENDERS = 1000;
const BUDGET = 3n * HBAR;

for (const [where, startStore, workers] of [
  ['three replicas, with Redis as standalone', startRedis, [1, 1, 1]],
  ['three replicas, with Redis as Sentinel', startSentinel, [1, 1, 1]],
  ['three replicas, with Redis as Cluster', startCluster, [1, 1, 1]],
  ['three workers of one relay', startRedis, [3]],
]) {
  describe(`1,000 senders at once on ${where}`, function () {
    this.timeout(300_000);
    const own = cleanup(after);
    let devnet, replicas, sponsored, answers, spent, warmUps;

    before(async () => {
      const redis = own(await startStore());
      devnet = own(await startDevnet({ nodes: 3, blockTimeMs: 250 }));
      const senders = Array.from({ length: SENDERS }, () => devnet.controls.chain.createAccount());
      const evmAddresses = senders.filter((_, n) => n % 10 === 0).map(({ address }) => address);
      sponsored = sponsor(devnet, BUDGET, {
        REDIS_URL: redis.url,
        HBAR_RESERVE_PERCENT: '0',
        // On a busy machine the burst itself starves the devnet and Redis.
        MIRROR_NODE_TIMEOUT: '60000',
        REDIS_TIMEOUT_MS: '60000',
        SERVER_REQUEST_TIMEOUT_MS: '180000',
        HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([{ name: 'partner', subscriptionTier: 'EXTENDED', evmAddresses }]),
      });
      const start = (count) => spawnRelay(devnet, { ...sponsored.settings, WORKERS: String(count) });
      replicas = (await Promise.all(workers.map(start))).map(own);

      await Promise.all(replicas.map((replica) => warmUp(replica, devnet)));
      warmUps = devnet.controls.chain.records().length;

      // Transfers use 70% of their gas limit. Every seventh is a deployment that fails, and uses all of it.
      const sends = senders.map((sender, n) => ({
        client: own(rpcClient(replicas[n % replicas.length].url, { from: `127.0.${1 + (n >> 7)}.${1 + (n % 128)}` })),
        ...sign(
          sender,
          n % 7 === 0 ? { data: '0xfe', gasLimit: 60_000, price: 0n } : { to: RECIPIENT, gasLimit: 30_000, price: 0n },
        ),
      }));
      answers = await Promise.all(sends.map(({ client, raw }) => client.send('eth_sendRawTransaction', raw)));
      spent = await settledOn(replicas[0], 90_000);
    });

    it('take no more than the budget, and at least 95% of it', () => {
      const refusals = answers.flatMap(({ error }) => error ?? []);
      expect([...new Set(refusals.map(({ message }) => message))]).to.deep.equal(['HBAR Rate limit exceeded']);
      expect(Math.max(...refusals.map(({ data }) => Number(data.neededTinybars)))).to.be.below(Number(BUDGET) * 0.02);
      const share = Number(sponsored.debit()) / Number(BUDGET);
      console.log(`      ${SENDERS - refusals.length} sent, for ${(share * 100).toFixed(2)}% of the budget`);
      expect(share).to.be.within(0.95, 1);
    });

    it('reach the network only if they were admitted', () => {
      // A node that is slow to answer makes a replica hand the same id to a second one.
      const records = devnet.controls.chain.records().slice(warmUps);
      const run = records
        .filter(({ status }) => status !== 'DUPLICATE_TRANSACTION')
        .map(({ ethereumHash }) => ethereumHash);
      expect(run).to.have.members(answers.flatMap(({ result }) => result ?? []));
    });

    it("leave a ledger that equals the operator's debit, on every replica", async () => {
      expect(spent).to.equal(sponsored.debit());
      for (const replica of replicas)
        expect(await replica.metric('rpc_relay_hbar_rate_remaining')).to.equal(Number(BUDGET - spent));
    });

    it("leave senders' and configured plans whose spending sums to it", async () => {
      const { reports } = own(await startBudget(devnet, sponsored.settings));
      const sums = { file: 0n, address: 0n, ip: 0n };
      for (let offset = 0, total = 1; offset < total; offset += 100) {
        const page = await reports.topPlans({ offset, limit: 100 });
        total = page.total;
        for (const { plan, spentTinybars } of page.plans) {
          sums[plan.source === 'file' ? 'file' : plan.evmAddresses.length > 0 ? 'address' : 'ip'] += spentTinybars;
        }
      }
      expect([sums.file > 0n, sums.file + sums.address, sums.ip]).to.deep.equal([
        true,
        sponsored.debit(),
        sums.address,
      ]);
    });
  });
}
