import { AccountCreateTransaction, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { concat, getBytes, id, SigningKey, ZeroAddress } from 'ethers';
import { freshAddress, HBAR, initCodeFor, longZero, WEIBARS } from '../harness.js';
import { HAS, HTS, PRNG, RATES } from './abi.js';
import { codeOf, openKit } from './kit.js';

describe('devnet: the other system contracts, and reserved addresses', () => {
  let net, alice;

  before(async () => {
    net = await openKit();
    alice = net.user();
  });
  after(() => net.close());

  const values = async (...args) =>
    (await net.send(...args)).values.map((one) => (typeof one === 'string' ? one.toLowerCase() : one));

  it('converts at the current exchange rate, for 100 gas and no record', async () => {
    const done = await net.send(RATES, 'tinycentsToTinybars', [12n * HBAR]);
    expect([done.values, (await done.frame()).gas_used, (await done.records()).length]).to.eql([[HBAR], 100, 1]);
    net.chain.setExchangeRate(24);
    expect(await values(RATES, 'tinybarsToTinycents', [1], { how: 'staticCall' })).to.eql([24n]);
    net.chain.setExchangeRate(12);
    expect((await net.raw(RATES, '0x12345678')).ok).to.equal(false);
  });

  it('gives each transaction its own random seed, and its trace the same', async () => {
    const [first, second] = [await net.send(PRNG, 'getPseudorandomSeed'), await net.send(PRNG, 'getPseudorandomSeed')];
    expect(first.output).to.have.length(66).and.not.equal(second.output);
    expect((await first.records()).map(({ name }) => name)).to.eql(['ETHEREUMTRANSACTION', 'UTILPRNG']);
    const { opcodes } = await net.get(`/contracts/results/${first.result.hash}/opcodes?memory=true`);
    expect(opcodes.at(-1).memory.join('').replaceAll('0x', '')).to.include(first.output.slice(2));
  });

  it('lets an account approve HBAR at its own address, which a contract then spends', async () => {
    const to = freshAddress();
    const spend = (amount) =>
      net.hts(
        'cryptoTransfer',
        [
          [
            [alice.address, -amount, false],
            [to, amount, false],
          ],
        ],
        [],
      );
    const byStranger = await net.send(alice.address, 'hbarApprove', [net.dapp, 10], { as: net.user() });
    expect(await byStranger.revertData()).to.equal(codeOf('INVALID_SIGNATURE'));
    expect((await net.send(alice.address, 'hbarApprove', [net.dapp, 10], { as: alice })).status).to.equal('SUCCESS');
    expect([await spend(6), await spend(6), net.chain.balanceOf(to)]).to.eql([
      'SUCCESS',
      'AMOUNT_EXCEEDS_ALLOWANCE',
      6n,
    ]);
    expect(await values(HAS, 'hbarAllowance', [alice.address, net.dapp])).to.eql([22n, 4n]);
    expect(await values(alice.address, 'hbarAllowance', [net.dapp], { as: alice })).to.eql([22n, 4n]);
  });

  it('lets an account switch its automatic associations, and has no code for any other selector', async () => {
    await net.send(alice.address, 'setUnlimitedAutomaticAssociations', [false], { as: alice });
    expect(await net.get(`/accounts/${alice.address}`)).to.include({ max_automatic_token_associations: 0 });
    expect(await net.send(alice.address, 'name')).to.include({ ok: true, output: '0x' });
  });

  it('translates aliases', async () => {
    const number = longZero(alice.accountId);
    expect(await values(HAS, 'getEvmAddressAlias', [number])).to.eql([22n, alice.address]);
    expect(await values(HAS, 'getHederaAccountNumAlias', [alice.address])).to.eql([22n, number]);
    expect(await values(HAS, 'getEvmAddressAlias', [longZero('0.0.2')])).to.eql([15n, ZeroAddress]);
    expect([await values(HAS, 'isValidAlias', [number]), await values(HAS, 'isValidAlias', [freshAddress()])]).to.eql([
      [true],
      [false],
    ]);
  });

  it('checks ECDSA and ED25519 signatures against an account', async () => {
    const [hash, key] = [id('hello'), PrivateKey.generateED25519()];
    const { accountId } = await net.receipt(
      await new AccountCreateTransaction().setKeyWithoutAlias(key).execute(net.client),
    );
    for (const [address, signature] of [
      [alice.address, new SigningKey(alice.privateKey).sign(hash).serialized],
      [longZero(accountId.toString()), key.sign(getBytes(hash))],
    ]) {
      expect(await values(HAS, 'isAuthorizedRaw', [address, hash, signature])).to.eql([true]);
      expect(await values(HAS, 'isAuthorizedRaw', [address, id('other'), signature])).to.eql([false]);
      expect((await net.send(HAS, 'isAuthorizedRaw', [address, '0x1234', signature])).ok).to.equal(false);
    }
  });

  it('halts a SELFDESTRUCT that would burn HBAR, pay no account or a reserved one, or strand tokens', async () => {
    const token = await net.create();
    const ending = async (data) => (await net.run(alice, { data, value: HBAR * WEIBARS, gasLimit: 300_000 })).result;
    expect(await ending('0x30ff')).to.equal('OBTAINER_SAME_CONTRACT_ID');
    for (const heir of [longZero('0.0.2'), HTS, token, longZero('0.0.57005'), freshAddress()]) {
      expect(await ending(concat(['0x73', heir, '0xff'])), heir).to.equal('INVALID_SOLIDITY_ADDRESS');
    }
    expect(await ending('0x33ff')).to.equal('SUCCESS');

    const { address: holder } = await net.run(net.user(), { data: initCodeFor('33ff'), gasLimit: 300_000 });
    const destroy = async () => (await net.run(alice, { to: holder, gasLimit: 100_000 })).result;
    expect(await net.hts('transferToken', token, net.dapp, holder, 1)).to.equal('SUCCESS');
    expect(await destroy()).to.equal('CONTRACT_EXECUTION_EXCEPTION');
    await net.hts('wipeTokenAccount', token, holder, 1);
    expect(await destroy()).to.equal('SUCCESS');
  });

  it('refuses value for 0.0.1 to 0.0.750, also from an inner call, and has the genesis accounts above', async () => {
    const pay = async (num, options) => await net.raw(longZero(`0.0.${num}`), '0x', { value: 1n, ...options });
    for (const num of [1, 2, 98, 150, 360, 750]) {
      expect([(await pay(num, { as: alice })).result.result, (await pay(num)).ok], num).to.eql([
        'INVALID_CONTRACT_ID',
        false,
      ]);
    }
    const outcomes = [];
    for (const num of [751, 800, 801, 899, 900, 1000]) outcomes.push((await pay(num, { as: alice })).result.result);
    expect(outcomes).to.eql(['INVALID_ALIAS_KEY', 'SUCCESS', 'SUCCESS', 'INVALID_ALIAS_KEY', 'SUCCESS', 'SUCCESS']);
    expect((await net.get('/accounts/0.0.900')).balance.balance).to.equal(1);
    expect([(await net.request('/accounts/0.0.55')).status, (await net.request('/accounts/0.0.359')).status]).to.eql([
      200, 404,
    ]);
    expect((await net.raw(HTS, '0x', { as: alice })).result.result).to.equal('CONTRACT_EXECUTION_EXCEPTION');
  });
});
