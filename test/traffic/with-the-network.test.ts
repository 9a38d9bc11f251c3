import { expect } from 'chai';
import { untilReady } from '../support/relay.js';
import { sign } from '../support/wallet.js';
import { callOf, stoppedClock, trafficFixture } from './relays.js';

describe('traffic control, with the mirror and the budget', () => {
  const fixture = trafficFixture();
  const transferFrom = (index) => {
    const { accounts } = fixture.devnet();
    return sign(accounts[index], { to: accounts[9].address });
  };
  const send = async (relay, { raw }, headers) =>
    (await relay.post({ ...callOf('eth_sendRawTransaction'), params: [raw] }, headers)).json;

  it("refuses a blocked sender's transaction, and takes it once that is lifted", async () => {
    const relay = await fixture.relay();
    await untilReady(relay);
    const sender = fixture.devnet().accounts[0].address.toLowerCase();
    const transfer = transferFrom(0);
    await relay.admin('POST', `/revocations/sender/${sender}`);
    expect((await send(relay, transfer)).error).to.deep.equal({
      code: -32000,
      message: `the sender ${sender} is blocked on this relay`,
    });
    await relay.admin('DELETE', `/revocations/sender/${sender}`);
    expect((await send(relay, transfer)).result).to.equal(transfer.hash);
  });

  it('blocks a sender that is named by its account id or its long-zero address', async () => {
    const relay = await fixture.relay();
    await untilReady(relay);
    const { accountId, address } = fixture.devnet().accounts[5];
    const longZero = `0x${Number(accountId.split('.')[2]).toString(16).padStart(40, '0')}`;
    const transfer = transferFrom(5);
    for (const [revoked, lifted] of [
      [accountId, longZero],
      [longZero, accountId],
    ]) {
      await relay.admin('POST', `/revocations/sender/${revoked}`);
      expect((await send(relay, transfer)).error.message).to.equal(`the sender ${address} is blocked on this relay`);
      await relay.admin('DELETE', `/revocations/sender/${lifted}`);
    }
    expect((await send(relay, transfer)).result).to.equal(transfer.hash);
  });

  it("pays for a transaction from its key's plan", async () => {
    const plans = JSON.stringify([{ id: 'team', subscriptionTier: 'EXTENDED' }]);
    const relay = await fixture.relay({ HBAR_SPENDING_PLANS_CONFIG: plans, HBAR_RATE_LIMIT_BASIC: 1 });
    await untilReady(relay);
    const transfer = transferFrom(1);
    expect((await send(relay, transfer)).error.code).to.equal(-32606);
    expect((await send(relay, transfer, (await relay.newKey({ planId: 'team' })).headers)).result).to.equal(
      transfer.hash,
    );
  });

  it('charges a key for the mirror calls of eth_getLogs, beyond its weight', async () => {
    const relay = await fixture.relay({}, stoppedClock());
    const { headers } = await relay.newKey({ limits: { unitsPerDay: 30 } });
    for (let block = 0; block < 10; block++) fixture.devnet().controls.chain.cutBlock();
    const { json } = await relay.post({ ...callOf('eth_getLogs'), params: [{ fromBlock: '0x0' }] }, headers);
    expect(json.result).to.deep.equal([]);
    expect(await relay.served(30, headers)).to.be.within(20, 24);
  });
});
