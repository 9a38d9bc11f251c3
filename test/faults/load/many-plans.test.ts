import { createHash } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { folderWith } from '../../config/settings-file.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';

const PLANS = 100_000;
const ADMIN_API_KEY = 'an-admin-key-for-many-plans';

const addressOf = (index) => `0x${createHash('sha1').update(String(index)).digest('hex')}`;

function plansText(subscriptionTier) {
  const plan = (_, index) => ({ name: `Customer ${index}`, subscriptionTier, evmAddresses: [addressOf(index)] });
  return JSON.stringify(Array.from({ length: PLANS }, plan), null, 2);
}

describe(`a file of ${PLANS} plans`, function () {
  this.timeout(300_000);
  const own = cleanup();

  it('loads and reloads in a heap of 256 MB, while requests are answered and the plans change all at once', async () => {
    const folder = own(folderWith({ 'plans.json': plansText('BASIC') }));
    const relay = own(
      await spawnRelay(own(await startDevnet()), {
        NODE_OPTIONS: '--max-old-space-size=256',
        HBAR_SPENDING_PLANS_CONFIG: folder.file('plans.json'),
        ADMIN_API_KEY,
      }),
    );
    async function tierOf(index) {
      const headers = { authorization: `Bearer ${ADMIN_API_KEY}` };
      return (await relay.http(`/admin/plans?address=${addressOf(index)}`, { headers })).json.plans[0].subscriptionTier;
    }

    for (const tier of ['EXTENDED', 'PRIVILEGED']) {
      writeFileSync(folder.file('next.json'), plansText(tier));
      renameSync(folder.file('next.json'), folder.file('plans.json'));
      relay.child.kill('SIGHUP');
      let answered = 0;
      while ((await tierOf(0)) !== tier) answered++;
      expect(await tierOf(PLANS - 1)).to.equal(tier);
      // A reload that blocked would let through only the few that came before the signal.
      expect(answered).to.be.above(100);
    }
  });
});
