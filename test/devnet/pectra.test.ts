import { expect } from 'chai';
import { Wallet, ZeroAddress } from 'ethers';
import { stranger } from '../support/wallet.js';
import { BASE_FEE, GAS_PRICE, openHarness, word } from './harness.js';

/** Returns the word in slot 0, after adding one to it. */
const COUNTER = '5f54600101805f555f5260205ff3';

describe('devnet: before and after Pectra', () => {
  let cancun, prague, counter;

  before(async () => {
    [cancun, prague] = await Promise.all([openHarness({ hardfork: 'cancun' }), openHarness({ pectra: true })]);
    [, counter] = await Promise.all([cancun, prague].map((net) => net.deploy(COUNTER)));
  });
  after(() => Promise.all([cancun.close(), prague.close()]));

  const onBoth = (work) => Promise.all([cancun, prague].map((net) => work(net, net.chain.createAccount())));
  const status = (fields) =>
    onBoth((net, sender) => net.statusOf(net.wrap(net.sign(sender, { to: sender.address, ...fields }))));
  const gasUsed = (fields) =>
    onBoth(async (net, sender) => (await net.run(sender, { to: sender.address, ...fields })).gas_used);
  const authorize = (account, fields) =>
    new Wallet(account.privateKey).authorizeSync({ address: counter, chainId: 298, nonce: 0, ...fields });
  const delegationOf = async ({ address }) => (await prague.get(`/accounts/${address}`)).delegation_address;

  it('names its release in each block', async () => {
    expect(await onBoth(async (net) => (await net.get('/blocks/0')).hapi_version)).to.eql(['0.76.1', '0.77.0']);
  });

  it('charges for an access list, and warms what it names', async () => {
    const accessList = [{ address: counter, storageKeys: [word(0)] }];
    expect(await gasUsed({ accessList })).to.eql([21_000, 25_300]);
    expect(await status({ accessList, gasLimit: 25_299 })).to.eql(['SUCCESS', 'precheck INSUFFICIENT_GAS']);

    await gasUsed({ to: counter });
    const [without, listed] = [await gasUsed({ to: counter }), await gasUsed({ to: counter, accessList })];
    expect(listed.map((gas, index) => gas - without[index])).to.eql([0, 2400 + 1900 - 2000]);
  });

  it('bills call data at its floor, also when it aborts the transaction', async () => {
    const data = `0x00${'01'.repeat(100)}`;
    expect(await gasUsed({ data })).to.eql([22_604, 25_010]);
    expect(await status({ data, gasLimit: 25_009 })).to.eql(['SUCCESS', 'precheck INSUFFICIENT_GAS']);

    await onBoth((net) => net.chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED'));
    await status({ data });
    expect(await onBoth((net) => net.chain.records().at(-1).payerDebitTinybars)).to.eql(
      [22_604n, 25_010n].map((gas) => BASE_FEE + gas * GAS_PRICE),
    );
  });

  it('runs delegated code in the storage of its account, until the delegation is cleared', async () => {
    const sender = prague.chain.createAccount();
    const delegating = (fields) => ({
      type: 4,
      to: sender.address,
      maxFeePerGas: GAS_PRICE * 10n ** 10n,
      authorizationList: [authorize(sender, fields)],
    });
    expect((await prague.run(sender, delegating({ nonce: 1 }))).call_result).to.equal(word(1));
    expect([await delegationOf(sender), prague.chain.nonceOf(sender.address)]).to.eql([counter, 2n]);
    expect((await prague.call({ to: sender.address })).body.result).to.equal(word(2));

    const cleared = await prague.run(sender, delegating({ nonce: 3, address: ZeroAddress }));
    expect([await delegationOf(sender), cleared.call_result, cleared.gas_used]).to.eql([null, '0x', 36_800]);
    expect(await cancun.statusOf(cancun.wrap(cancun.sign(sender, delegating())))).to.equal(
      'precheck INVALID_ETHEREUM_TRANSACTION',
    );
  });

  it('makes an account for a new authority, and passes over a wrong nonce or chain', async () => {
    const [sender, other, fresh] = [prague.chain.createAccount(), prague.chain.createAccount(), stranger()];
    const authorizationList = [authorize(other, { nonce: 1 }), authorize(other, { chainId: 1 }), authorize(fresh)];
    const fields = { type: 4, to: sender.address, maxFeePerGas: GAS_PRICE * 10n ** 10n, authorizationList };
    expect((await prague.run(sender, fields)).gas_used).to.equal(21_000 + 3 * 25_000 + 586_854);
    expect([await delegationOf(other), await delegationOf(fresh)]).to.eql([null, counter]);
  });
});
