import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { spendingRelay, TRANSFER_TINYBARS } from '../../admin/spending-relay.js';
import { cleanup } from '../../support/cleanup.js';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';
import { GAS_PRICE, sign } from '../../support/wallet.js';
import { ADMIN_KEY, bearer } from '../../traffic/relays.js';

describe('refusals and stories', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, relay, other;
  const transfer = (from, fields) => sign(from, { to: devnet.accounts[0].address, price: 0n, ...fields });
  const newSender = () => devnet.controls.chain.createAccount();
  const storyUpTo = (event, hash) =>
    until(async () => {
      const story = await other.get(`/transactions/${hash}`);
      return story.steps?.some((step) => step.event === event) && story;
    });

  before(async () => {
    const redis = own(await startRedis());
    devnet = own(await startDevnet());
    const settings = { REDIS_URL: redis.url, HBAR_RATE_LIMIT_BASIC: 2 * TRANSFER_TINYBARS };
    [relay, other] = (await Promise.all([0, 1].map(() => spendingRelay(devnet, settings)))).map(own);
  });

  it('lists a dropped transaction with its status', async () => {
    const sender = newSender();
    const { raw, hash } = transfer(sender);
    devnet.controls.nodes[0].inject({ precheck: 'INVALID_SOLIDITY_ADDRESS' });
    await relay.send('eth_sendRawTransaction', raw);
    expect(await storyUpTo('dropped', hash)).to.include({ state: 'dropped', chargedTinybars: '0' });
    const { refusals } = await relay.get(`/refusals?sender=${sender.address}`);
    expect(refusals).to.have.length(1);
    expect(refusals[0]).to.include({ outcome: 'dropped', ethereumHash: hash, reason: 'INVALID_SOLIDITY_ADDRESS' });
  });

  it("tells another replica each of a transaction's submissions, with its hold and charge", async () => {
    devnet.controls.nodes[0].inject({ precheck: 'BUSY' });
    const { address, hashes } = await relay.spend(1);
    await storyUpTo('executed', hashes[0]);
    const { steps, ...story } = await storyUpTo('charged', hashes[0]);
    expect(story).to.eql({ hash: hashes[0], sender: address, state: 'executed', chargedTinybars: '1491000' });
    expect(steps.map(({ event, status = '' }) => `${event} ${status}`.trim())).to.have.members([
      ...['queued', 'submitted BUSY', 'submitted OK', 'executed', 'charged SUCCESS'],
    ]);
    const { transactionId } = steps.find(({ event }) => event === 'charged');
    expect(steps[2]).to.include({ transactionId, node: '0.0.3', holdTinybars: '1900313' });
  });

  it('names who was refused and by which plan, in the list, the story and the log', async () => {
    const sender = newSender();
    const { raw, hash } = transfer(sender);
    for (let tries = 0; tries < 7; tries++)
      await relay.send('eth_sendRawTransaction', transfer(sender, { gasLimit: 21_001 + tries }).raw);
    await relay.send('eth_sendRawTransaction', raw);
    expect(await storyUpTo('refused', hash)).to.include({ state: 'refused', sender: sender.address.toLowerCase() });

    const [ofIp] = (await other.get('/plans?ip=127.0.0.1')).plans;
    const { total, refusals } = await relay.get('/refusals');
    expect(total, 'five of this sender, and the dropped one').to.equal(6);
    expect(refusals[0]).to.eql({
      time: refusals[0].time,
      outcome: 'refused',
      sender: sender.address.toLowerCase(),
      ethereumHash: hash,
      planId: ofIp.id,
      tier: 'BASIC',
      limit: 'plan',
      reason: 'spent',
      neededTinybars: '1900313',
      remainingTinybars: '1491000',
      limitTinybars: '2982000',
      message: "its IP's plan has 0.01491 of 0.02982 HBAR left, and it needs 0.01900313",
    });
    expect(relay.logs.find((line) => line.hash === hash && line.planId)).to.include({
      planId: ofIp.id,
      reason: 'spent',
    });
    const csv = await other.http('/admin/refusals', { headers: { ...bearer(ADMIN_KEY), accept: 'text/csv' } });
    expect(csv.text).to.match(/^time,outcome,sender,/);
  });

  it('tells of a replacement in the story, and does not list it as a refusal', async () => {
    const roomy = own(await spendingRelay(devnet, { USE_ASYNC_TX_PROCESSING: true }));
    const sender = newSender();
    const [first, second] = [1n, 2n].map((times) => transfer(sender, { nonce: 1, price: times * GAS_PRICE }));
    for (const { raw } of [first, second]) await roomy.call('eth_sendRawTransaction', raw);
    const { state, steps } = await roomy.get(`/transactions/${first.hash}`);
    expect([state, steps.at(-1).message]).to.eql(['dropped', `replaced by transaction ${second.hash}`]);
    expect(await roomy.get(`/transactions/${second.hash}`)).to.include({ state: 'queued' });
    expect((await roomy.get('/refusals')).total).to.equal(0);
    // A relay that stops waits for its queues.
    await roomy.call('eth_sendRawTransaction', transfer(sender, { price: GAS_PRICE }).raw);
  });

  it('lists what shadow mode lets through', async () => {
    const shadow = own(await spendingRelay(devnet, { HBAR_SHADOW_MODE: true, HBAR_RATE_LIMIT_BASIC: 1 }));
    const { hashes } = await shadow.spend(1);
    expect((await shadow.get('/refusals')).refusals[0]).to.include({ outcome: 'shadow', reason: 'too_large' });
    expect(await shadow.get(`/transactions/${hashes[0]}`)).to.include({ state: 'executed' });
  });

  it('says so when a hash is unknown or a query is wrong', async () => {
    const paths = [`/transactions/0x${'0'.repeat(64)}`, '/transactions/0x12', '/refusals?sendr=1', '/refusals?limit=0'];
    const answers = await Promise.all(paths.map((path) => relay.admin('GET', path)));
    expect(answers.map(({ status }) => status)).to.eql([404, 400, 400, 400]);
  });
});
