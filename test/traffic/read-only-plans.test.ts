import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { folderWith } from '../config/settings-file.js';
import { until } from '../support/until.js';
import { stoppedClock, trafficFixture } from './relays.js';

const API_KEY_TIERS = JSON.stringify({
  BASIC: { unitsPerDay: 2 },
  EXTENDED: { unitsPerDay: 4 },
  PRIVILEGED: { unitsPerDay: 6 },
});

const plansFile = (subscriptionTier) => JSON.stringify([{ id: 'partner', subscriptionTier }]);

describe('API keys on a read-only relay', () => {
  const fixture = trafficFixture();

  it('get the limits of their plan, from the plans file or from the admin API of another replica', async () => {
    const { settings: redis } = await fixture.sharedRedis();
    const settings = { ...redis, API_KEY_TIERS, HBAR_SPENDING_PLANS_CONFIG: plansFile('PRIVILEGED') };
    const [writer, reader] = [await fixture.relay(settings), await fixture.relay({ ...settings, READ_ONLY: true })];
    expect((await writer.admin('POST', '/plans', { id: 'added', subscriptionTier: 'EXTENDED' })).status).to.equal(201);

    const servedOn = async (planId) => reader.served(10, (await writer.newKey({ planId })).headers);
    expect({ inFile: await servedOn('partner'), added: await servedOn('added') }).to.eql({ inFile: 6, added: 4 });
  });

  it('get BASIC limits while the plans file is unusable, and follow the file once it is corrected', async () => {
    const file = fixture.own(folderWith({ 'plans.json': '[{' })).file('plans.json');
    const clock = stoppedClock();
    const relay = await fixture.relay({ API_KEY_TIERS, READ_ONLY: true, HBAR_SPENDING_PLANS_CONFIG: file }, clock);
    expect(JSON.stringify(relay.logs)).to.include('API keys on its plans get BASIC limits');
    const { headers } = await relay.newKey({ planId: 'partner' });
    const dailyLimit = async () => {
      // Let the cached tier of the plan go stale.
      clock.advance(2000);
      await relay.served(6, headers);
      return (await relay.ask(headers)).headers['x-ratelimit-limit'];
    };
    expect(await dailyLimit()).to.equal('2');

    writeFileSync(file, plansFile('EXTENDED'));
    await relay.reloadPlans();
    await until(async () => (await dailyLimit()) === '4');
    writeFileSync(file, plansFile('PRIVILEGED'));
    await until(async () => (await dailyLimit()) === '6');
  });
});
