import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
// Loaded ahead, since the fixture's leases run from the moment that it is restored.
import '../../src/hedera/sdk-session.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { settledOn } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { undocumented } from './documented.js';
import { dump, restore } from './redis-dump.js';
import { adminOf, callWithKey, castOf, SETTINGS } from './scenario.js';

const file = (name) => fileURLToPath(new URL(`v1/${name}`, import.meta.url));
const fixture = JSON.parse(readFileSync(file('redis.json'), 'utf8'));
/** What the transaction that was throttled cost, and the hold of each of the two that are queued. */
const [THROTTLED, HOLD] = [83_333n, 1_900_313n];

describe('stored data of format 1', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, cast, relay, admin;

  before(async () => {
    devnet = own(await startDevnet());
    cast = castOf(devnet);
  });

  function keepsKeysAndRevocations() {
    it('keeps API keys, their terms and the limits of plans', async () => {
      const statuses = ['wallet', 'suspended', 'leaked', 'deleted'].map((owner) => callWithKey(relay, owner));
      expect(await Promise.all(statuses)).to.eql([200, 401, 401, 401]);
      const { keys } = await admin('keys');
      const terms = { planId: 'partner', tier: 'EXTENDED', expiresAt: '2200-01-01T00:00:00.000Z' };
      expect(keys.find(({ owner }) => owner === 'wallet')).to.include(terms);
      expect(keys.find(({ owner }) => owner === 'trial').limits).to.eql({ unitsPerDay: 1 });
      expect((await admin('plans/partner/limits')).limits).to.eql({
        ratePerSecond: 100,
        burst: 200,
        unitsPerMinute: 1000,
        unitsPerHour: 10_000,
      });
    });

    it('keeps revocations', async () => {
      expect((await own(rpcClient(relay.url, { from: '127.0.9.7' })).post({})).status).to.equal(403);
      expect((await relay.error('eth_sendRawTransaction', cast.transfer(cast.revoked).raw)).message).to.match(
        /revoked|blocked/,
      );
      expect(await admin('revocations/claim/mallory')).to.include({ revoked: true, reason: 'abuse' });
    });
  }

  describe('in Redis', () => {
    let redis, restoredAtMs;

    before(async () => {
      redis = own(await startRedis());
      const { chain } = devnet.controls;
      // The chain as it was, but for its dates.
      for (const sender of [cast.partner, cast.stranger])
        await chain.submitEthereum(cast.transfer(sender).raw, { maxGasAllowanceTinybars: COST });
      while (chain.cutBlock() < fixture.head);
      chain.holdBlocks();
      restoredAtMs = Date.now();
      await restore(redis.client, fixture);
      relay = own(await startRelay(devnet, { ...SETTINGS, REDIS_URL: redis.url }));
      admin = adminOf(relay);
    });

    it('keeps what was spent and held, and by whom', async () => {
      const standing = (spent, held = 0n) => ({ spentTinybars: String(spent), heldTinybars: String(held) });
      expect(await admin('budget')).to.include({ ...standing(2n * COST + THROTTLED, 2n * HOLD), openHolds: 2 });
      const planOf = async (query) => (await admin(`plans?${query}`)).plans[0];
      expect(await planOf(`address=${cast.stranger.address}`)).to.include({ ...standing(COST), source: 'automatic' });
      expect(await planOf('ip=127.0.0.1')).to.include(standing(COST + THROTTLED, 2n * HOLD));
      for (const query of [`address=${cast.partner.address}`, 'ip=198.51.100.7', 'configured=true'])
        expect(await planOf(query)).to.include({ ...standing(COST), id: 'partner', limitTinybars: '700000000' });

      expect((await admin('plans')).total).to.equal(4);
      expect((await admin('spending')).byTier.EXTENDED).to.eql({ spentTinybars: String(COST), plans: 1 });
      expect((await admin('history')).charges.map(({ status }) => status)).to.eql([
        'THROTTLED_AT_CONSENSUS',
        'SUCCESS',
        'SUCCESS',
      ]);
      expect((await admin('plans/partner/history')).charges[0]).to.include({
        ethereumHash: cast.transfer(cast.partner).hash,
        amountTinybars: String(COST),
      });
    });

    it('sends the transactions that were queued, once each, and settles their holds', async () => {
      const { chain } = devnet.controls;
      await until(() => chain.nonceOf(cast.waiting.address) === 2n, 60_000);
      chain.releaseBlocks();
      const ran = chain.records().filter(({ payer }) => payer === devnet.operator.accountId);
      expect(ran.map(({ ethereumHash, status }) => [ethereumHash, status])).to.eql(
        [0, 1].map((nonce) => [cast.transfer(cast.waiting, nonce).hash, 'SUCCESS']),
      );
      // An id that two nodes may have had is settled only once it has expired.
      await until(async () => (await relay.metric('rpc_relay_txpool_transactions')) === 0);
      devnet.controls.advanceClock(45_000);
      expect(await settledOn(relay, 60_000)).to.equal(4n * COST + THROTTLED);
    });

    it('still tells why a transaction failed', async () => {
      const { message } = await relay.error('eth_getTransactionReceipt', cast.transfer(cast.unlucky).hash);
      expect(message).to.equal('transaction rejected: THROTTLED_AT_CONSENSUS');
    });

    it('keeps filters, and their place', async () => {
      const changes = (kind) => relay.call('eth_getFilterChanges', fixture.filters[kind]);
      expect(await changes('pending')).to.eql([0, 1].map((nonce) => cast.transfer(cast.waiting, nonce).hash));
      const next = await relay.call('eth_getBlockByNumber', `0x${(fixture.head + 1).toString(16)}`, false);
      expect((await changes('blocks'))[0]).to.equal(next.hash);
      const give = ({ address }) =>
        devnet.controls.chain.transferToken({ from: devnet.accounts[0].address, to: address, amount: 1n });
      const [, { hash }] = [cast.stranger, cast.partner].map(give);
      const logs = await until(() => changes('logs').then((found) => found.length > 0 && found));
      expect(logs.map(({ transactionHash }) => transactionHash)).to.eql([hash]);
    });

    keepsKeysAndRevocations();

    it('keeps the counts of request limits', async () => {
      expect((await own(rpcClient(relay.url, { from: '127.0.0.2' })).error('txpool_status')).code).to.equal(-32005);
      const status = await callWithKey(relay, 'trial');
      const [firstDay, today] = [restoredAtMs - 5000, Date.now()].map((timeMs) => Math.floor(timeMs / 86_400_000));
      expect(status).to.be.oneOf(firstDay === today ? [429] : [200, 429]);
    });

    it('is left in the form that docs/storage.md gives', async () =>
      expect(undocumented(await dump(redis.client))).to.eql([]));
  });

  describe('in files', () => {
    before(async () => {
      const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-storage-'));
      own({ close: () => rmSync(folder, { recursive: true }) });
      const files = {
        API_KEYS_FILE: join(folder, 'keys.json'),
        HBAR_SPENDING_PLANS_CONFIG: file('spending-plans.json'),
      };
      copyFileSync(file('api-keys.json'), files.API_KEYS_FILE);
      relay = own(await startRelay(devnet, { ...SETTINGS, ...files }));
      admin = adminOf(relay);
    });

    keepsKeysAndRevocations();

    it('keeps plans, under the ids that their spending has', async () => {
      const { plans } = await admin('plans?configured=true');
      expect(
        plans.map(({ id, subscriptionTier, limitTinybars, active }) => [id, subscriptionTier, limitTinybars, active]),
      ).to.eql([
        ['with-an-id', 'PRIVILEGED', '2000000000', true],
        ['ae031030-bef5-5129-9720-38ae16e88813', 'EXTENDED', '5000000000', true],
        ['a078b806-04d7-5ea7-b006-9340fb3e4261', 'EXTENDED', '0', false],
      ]);
      expect(plans[0].windows[0]).to.include({ periodMs: 3_600_000, limitTinybars: '500000000' });
      expect((await admin('plans?ip=2001:db8::7')).plans[0].id).to.equal('with-an-id');
    });
  });
});
