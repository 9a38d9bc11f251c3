import { readFileSync } from 'node:fs';
import { expect } from 'chai';
// Loaded ahead, since the fixture's leases run from the moment that it is restored.
import '../../src/hedera/sdk-session.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { IN_FLIGHT_SETTINGS, restoreInFlight, transfersOf } from './in-flight.js';
import { adminOf } from './scenario.js';

const fixture = JSON.parse(readFileSync(new URL('v1-in-flight/redis.json', import.meta.url), 'utf8'));

describe('stored data of format 1, from a relay that died with transactions in flight', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let net, transfers, admin;

  before(async () => {
    const redis = own(await startRedis());
    net = own(await restoreInFlight(redis, fixture));
    transfers = transfersOf(net.devnet);
    // Through another relay, while none of these ran.
    await net.chain.submitEthereum(transfers.gapFiller[0].raw, { maxGasAllowanceTinybars: COST });
    admin = adminOf(own(await startRelay(net.devnet, { ...IN_FLIGHT_SETTINGS, REDIS_URL: redis.url })));
  });

  const planOf = async (query) => (await admin(`plans?${query}`)).plans[0];
  const paidFor = () => net.chain.records().filter(({ payer }) => payer === net.devnet.operator.accountId);

  it('counts what was spent, and what is in flight', async () => {
    const { spentTinybars, heldTinybars } = await admin('budget');
    expect(Number(spentTinybars) + Number(heldTinybars)).to.be.at.least(Number(4n * COST));
    expect(await planOf(`address=${transfers.settled[0].sender}`)).to.include({ spentTinybars: String(2n * COST) });
  });

  it('runs what was queued, and what waited behind a gap that has closed', async () => {
    const { queued, gapped } = transfers;
    await until(() => net.chain.nonceOf(queued[0].sender) === 4n && net.chain.nonceOf(gapped[0].sender) === 3n, 60_000);
  });

  it('settles every hold, on the total and on its plans, and pays for each transaction once', async () => {
    const { settled, unsettled, submitted, queued, gapped } = transfers;
    const ran = [...settled, ...unsettled, ...submitted, ...queued, ...gapped];
    const standing = (count) => ({ spentTinybars: String(BigInt(count) * COST), heldTinybars: '0' });
    // An id that two nodes may have had is settled only once it has expired.
    net.advanceClock(45_000);
    await until(
      async () => expect(await admin('budget')).to.include({ ...standing(ran.length), openHolds: 0 }),
      60_000,
    );

    expect(paidFor().map(({ ethereumHash, status }) => `${ethereumHash} ${status}`)).to.have.members(
      ran.map(({ hash }) => `${hash} SUCCESS`),
    );
    expect(await planOf('ip=127.0.0.1')).to.include(standing(ran.length));
    for (const sender of new Set(ran.map((each) => each.sender)))
      expect(await planOf(`address=${sender}`)).to.include(
        standing(ran.filter((each) => each.sender === sender).length),
      );
  });
});
