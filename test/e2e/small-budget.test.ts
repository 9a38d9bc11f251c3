import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { BUDGET_TINYBARS, SMALL_BUDGET, spendUntilRefused } from './spend-until-refused.js';

describe('sponsored transactions under a small budget', () => {
  const own = cleanup();

  for (const store of ['memory', 'Redis']) {
    it(`are booked to the tinybar until they are refused, in ${store}`, async () => {
      const devnet = own(await startDevnet());
      const { chain } = devnet.controls;
      const redis = store === 'Redis' && { REDIS_URL: own(await startRedis()).url };
      const relay = own(await startRelay(devnet, { ...SMALL_BUDGET, ...redis }));
      const before = chain.balanceOf(devnet.operator.accountId);

      const sends = spendUntilRefused(relay.url, devnet.accounts);
      const charges = [];
      let step = await sends.next();
      for (; !step.done; step = await sends.next()) charges.push(step.value.charge);

      // 21,000 gas and 40 for each byte, at 71 tinybar.
      expect(charges).to.eql([0n, 1n, 2n, 3n, 4n].map((nonce) => (21_000n + nonce * 40n * 40n) * 71n));
      const total = charges.reduce((sum, charge) => sum + charge);
      expect(before - chain.balanceOf(devnet.operator.accountId)).to.equal(total);
      expect(total <= BUDGET_TINYBARS).to.equal(true);
      expect(step.value.code).to.equal(-32606);
      expect(step.value.message).to.match(/^HBAR Rate limit exceeded/);
    });
  }
});
