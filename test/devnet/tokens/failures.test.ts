import { AccountDeleteTransaction } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { concat, hexlify, MaxUint256, toUtf8Bytes, ZeroAddress } from 'ethers';
import { freshAddress, HBAR, longZero, WEIBARS, word } from '../harness.js';
import { facade, HTS, keyFor, PRNG, system, tokenStruct } from './abi.js';
import { codeOf, CREATION_VALUE, openKit } from './kit.js';

const ascii = (text) => hexlify(toUtf8Bytes(text));

describe('devnet: how the token service fails', () => {
  let net, token, nft, alice, bob;

  before(async () => {
    net = await openKit();
    [alice, bob] = [net.user(), net.user()];
    [token, nft] = [await net.create(), await net.create({ nft: true })];
  });
  after(() => net.close());

  async function expectHalt({ ok, output, frame }, status = 'INVALID_OPERATION') {
    const { gas, gas_used: used, result_data: reason, result_data_type: type } = await frame();
    expect([ok, output, used, type, reason]).to.eql([false, '0x', gas, 'ERROR', ascii(status)]);
  }

  /** The caller gets no revert data. The trace has `data`. */
  async function expectRevert({ ok, output, revertData }, data) {
    expect({ ok, output, data: await revertData() }).to.eql({ ok: false, output: '0x', data });
  }

  it('succeeds with the status first, for management and for direct transfers', async () => {
    for (const [name, args, status] of [
      ['associateToken', [net.dapp, token], 'TOKEN_ALREADY_ASSOCIATED_TO_ACCOUNT'],
      ['associateToken', [alice.address, token], 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE'],
      ['mintToken', [longZero('0.0.99999'), 1, []], 'INVALID_TOKEN_ID'],
      ['transferToken', [token, net.dapp, alice.address, 1001], 'INSUFFICIENT_TOKEN_BALANCE'],
      ['transferTokens', [token, [net.dapp, alice.address], [-1, 2]], 'TRANSFERS_NOT_ZERO_SUM_FOR_TOKEN'],
      ['transferTokens', [token, [], []], 'EMPTY_TOKEN_TRANSFER_ACCOUNT_AMOUNTS'],
      ['transferNFT', [nft, net.dapp, alice.address, 1], 'INVALID_NFT_ID'],
      [
        'cryptoTransfer',
        [
          [
            [
              [alice.address, -1, false],
              [bob.address, 1, false],
            ],
          ],
          [],
        ],
        'SPENDER_DOES_NOT_HAVE_ALLOWANCE',
      ],
    ]) {
      expect(await net.send(HTS, name, args), name).to.include({ ok: true, status });
    }
  });

  it("succeeds with a status for the facade's associate and dissociate", async () => {
    expect(await net.send(token, 'associate')).to.include({ ok: true, status: 'TOKEN_ALREADY_ASSOCIATED_TO_ACCOUNT' });
    expect(await net.send(token, 'dissociate')).to.include({ ok: true, status: 'ACCOUNT_IS_TREASURY' });
  });

  it("reverts with the status as a number, for the facade's transfers and for approvals", async () => {
    for (const [to, name, args, status] of [
      [token, 'transfer', [alice.address, 1001], 'INSUFFICIENT_TOKEN_BALANCE'],
      [token, 'transferFrom', [alice.address, bob.address, 1], 'SPENDER_DOES_NOT_HAVE_ALLOWANCE'],
      [token, 'approve', [freshAddress(), 1], 'INVALID_ALLOWANCE_SPENDER_ID'],
      [HTS, 'approve', [nft, alice.address, 1], 'NFT_IN_FUNGIBLE_TOKEN_ALLOWANCES'],
    ]) {
      await expectRevert(await net.send(to, name, args), codeOf(status));
    }
  });

  it("reverts with the status's name in bare ASCII before any child transaction, and for balanceOf", async () => {
    await expectRevert(await net.send(token, 'balanceOf', [freshAddress()]), ascii('INVALID_ACCOUNT_ID'));
    const nameless = [tokenStruct(net.dapp, { symbol: '' }), 0, 0];
    const created = await net.send(HTS, 'createFungibleToken', nameless, { value: CREATION_VALUE });
    await expectRevert(created, ascii('MISSING_TOKEN_SYMBOL'));
    const { body } = await net.call({
      to: token,
      data: facade.encodeFunctionData('balanceOf', [longZero(alice.accountId)]),
    });
    expect(body._status.messages[0]).to.include({ message: 'CONTRACT_REVERT_EXECUTED', data: '0x' });
  });

  it('gives revert data only to a transaction that calls the system contract itself', async () => {
    const direct = await net.send(HTS, 'approve', [token, bob.address, 1], { as: alice });
    expect(direct.output).to.equal(codeOf('TOKEN_NOT_ASSOCIATED_TO_ACCOUNT'));
    const atToken = await net.send(token, 'approve', [bob.address, 1], { as: alice });
    await expectRevert(atToken, codeOf('TOKEN_NOT_ASSOCIATED_TO_ACCOUNT'));
  });

  it('reverts, and uses all its gas, for a list that is too long', async () => {
    const done = await net.send(HTS, 'associateTokens', [net.dapp, Array(22).fill(token)]);
    await expectRevert(done, ascii('TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED'));
    const { gas, gas_used: used } = await done.frame();
    expect(used).to.equal(gas);
  });

  it("renames a missing signature, except for methods that act on a holder's account", async () => {
    const statusFor = async (name, args) => (await net.send(HTS, name, args, { as: alice })).status;
    expect(await statusFor('pauseToken', [token])).to.equal('INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE');
    expect(await statusFor('freezeToken', [token, net.dapp])).to.equal('INVALID_SIGNATURE');
    expect(await statusFor('wipeTokenAccount', [token, net.dapp, 1])).to.equal('INVALID_SIGNATURE');
  });

  it('succeeds with (9, the zero address) for a creation with too little value, and else leaves the excess', async () => {
    const cost = 992_899_999n;
    const create = (value) =>
      net.send(HTS, 'createFungibleToken', [tokenStruct(net.dapp, { keys: [] }), 0, 0], { value });
    expect((await create(cost - 1n)).values).to.eql([9n, ZeroAddress]);
    const before = net.chain.balanceOf(net.dapp);
    const done = await create(cost + HBAR);
    expect([done.status, (await done.frame()).gas_used, net.chain.balanceOf(net.dapp) - before]).to.eql([
      'SUCCESS',
      100_000,
      HBAR,
    ]);
  });

  it('reverts for any other failure of a creation', async () => {
    for (const [fields, status] of [
      [{ treasury: alice.address }, 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE'],
      [{ expiry: [0, ZeroAddress, 0] }, 'INVALID_RENEWAL_PERIOD'],
      [
        { keys: [keyFor('admin', { ecdsa: `0x${bob.key.publicKey.toStringRaw()}` })] },
        'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE',
      ],
    ]) {
      const created = await net.send(HTS, 'createFungibleToken', [tokenStruct(net.dapp, fields), 0, 0], {
        value: CREATION_VALUE,
      });
      await expectRevert(created, codeOf(status));
    }
  });

  it('reverts for a transfer that credits a system account', async () => {
    const sent = await net.send(HTS, 'transferToken', [token, net.dapp, longZero('0.0.98'), 1]);
    await expectRevert(sent, codeOf('INVALID_RECEIVING_NODE_ACCOUNT'));
  });

  it("reports a transfer to a deleted account's number as such, and not as a bad address", async () => {
    const gone = net.user();
    const deletion = new AccountDeleteTransaction({ accountId: gone.accountId, transferAccountId: alice.accountId });
    expect(await net.statusOf(await deletion.freezeWith(net.client).sign(gone.key))).to.equal('SUCCESS');
    const sendTo = (id) => net.hts('transferToken', token, net.dapp, longZero(id), 1);
    expect(await sendTo(gone.accountId)).to.equal('ACCOUNT_DELETED');
    expect(await sendTo('0.0.999999')).to.equal('INVALID_ALIAS_KEY');
  });

  it('succeeds with no output and no gas for an unknown selector, such as safeTransferFrom', async () => {
    for (const to of [HTS, nft]) {
      const { ok, output, frame } = await net.raw(to, `0x42842e0e${'00'.repeat(96)}`);
      expect([ok, output, (await frame()).gas_used]).to.eql([true, '0x', 0]);
    }
  });

  it('halts for empty input, and for arguments that do not decode', async () => {
    await expectHalt(await net.raw(HTS, '0x'));
    await expectHalt(await net.raw(HTS, '0xeca36917'));
    await expectHalt(
      await net.raw(
        HTS,
        `0xeca36917${[token, net.dapp, alice.address, 2n ** 63n].map((one) => word(one).slice(2)).join('')}`,
      ),
    );
    await expectHalt(await net.send(token, 'approve', [alice.address, MaxUint256]));
  });

  it("halts for bytes after the last argument, and for a token's view that is called on the service", async () => {
    await expectHalt(await net.raw(token, `${facade.encodeFunctionData('transfer', [alice.address, 1])}00`));
    await expectHalt(await net.raw(HTS, facade.encodeFunctionData('totalSupply')));
    expect((await net.raw(token, `${facade.encodeFunctionData('totalSupply')}00`)).output).to.equal(word(1000));
  });

  it('halts for an operation that needs the consent of an account without a key', async () => {
    const hollow = freshAddress();
    net.chain.createAccount({ evmAddress: hollow });
    const done = await net.send(HTS, 'associateToken', [hollow, token]);
    await expectHalt(done, 'PRECOMPILE_ERROR');
    expect(await done.records()).to.have.length(1);
    await expectHalt(await net.send(HTS, 'transferNFT', [nft, hollow, net.dapp, 1]), 'PRECOMPILE_ERROR');
  });

  it('halts for the removal of an approval that names an unused address, but only at 0x167', async () => {
    const done = await net.send(HTS, 'approve', [token, freshAddress(), 0]);
    await expectHalt(done, 'PRECOMPILE_ERROR');
    expect((await done.records()).map(({ result }) => result)).to.eql(['SUCCESS', 'REVERTED_SUCCESS']);
    expect((await net.send(token, 'approve', [freshAddress(), 0])).ok).to.equal(true);
  });

  it("runs most of the service's functions at a token's address too, but ignores its transfers there", async () => {
    const atToken = async (name, ...args) => (await net.raw(token, system.encodeFunctionData(name, args))).output;
    expect(await atToken('isFrozen', token, net.dapp)).to.equal(concat([word(22), word(0)]));
    expect(await atToken('transferToken', token, net.dapp, alice.address, 1)).to.equal('0x');
  });

  it('accepts a contract key that names an ordinary account, when that account is the caller', async () => {
    const own = await net.create({ keys: [keyFor('supply', { contractId: alice.address })] });
    const mintAs = async (account) => (await net.send(HTS, 'mintToken', [own, 1, []], { as: account })).status;
    expect(await mintAs(alice)).to.equal('SUCCESS');
    expect(await mintAs(bob)).to.equal('INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE');
  });

  it('halts for a write under STATICCALL', async () => {
    await expectHalt(
      await net.send(HTS, 'mintToken', [token, 1, []], { how: 'staticCall' }),
      'ERROR_DECODING_PRECOMPILE_INPUT',
    );
    expect((await net.send(token, 'totalSupply', [], { how: 'staticCall' })).values).to.eql([1000n]);
  });

  it('halts for a DELEGATECALL to the service or to a token', async () => {
    await expectHalt(await net.send(HTS, 'mintToken', [token, 1, []], { how: 'delegateCall' }), 'PRECOMPILE_ERROR');
    await expectHalt(await net.send(token, 'totalSupply', [], { how: 'delegateCall' }), 'PRECOMPILE_ERROR');
  });

  it('ends the whole transaction for value with anything but a creation', async () => {
    expect((await net.send(HTS, 'mintToken', [token, 1, []], { value: 1n })).result.result).to.equal(
      'INVALID_CONTRACT_ID',
    );
    expect((await net.raw(HTS, '0x', { as: alice, value: 1n })).result.result).to.equal('INVALID_CONTRACT_ID');
    // Init code that sends its value to the token service with CALLCODE, and ignores the result.
    const byCallCode = await net.run(alice, { data: '0x5f5f5f5f346101675af2', value: WEIBARS });
    expect(byCallCode.result).to.equal('INVALID_CONTRACT_ID');
  });

  it('halts, and undoes the operation, when its gas is short', async () => {
    await expectHalt(await net.send(token, 'associate', [], { as: bob, gasLimit: 700_000 }), 'INSUFFICIENT_GAS');
    expect((await net.get(`/accounts/${bob.address}/tokens`)).tokens).to.eql([]);
  });

  it("returns a view's failure as a status, and reverts with it under STATICCALL", async () => {
    const args = [longZero('0.0.99999'), alice.address];
    expect((await net.send(HTS, 'isFrozen', args)).values).to.eql([167n, false]);
    await expectRevert(await net.send(HTS, 'isFrozen', args, { how: 'staticCall' }), ascii('INVALID_TOKEN_ID'));
  });

  it('reports success for the custom fees of a missing token, but only under STATICCALL', async () => {
    const statusBy = async (how) => (await net.send(HTS, 'getTokenCustomFees', [alice.address], { how })).status;
    expect(await statusBy('call')).to.equal('INVALID_TOKEN_ID');
    expect(await statusBy('staticCall')).to.equal('SUCCESS');
  });

  it('allows 50 child records, of which each view takes one', async () => {
    const repeat = (times) => {
      const data = net.dappAbi.encodeFunctionData('repeat', [token, facade.encodeFunctionData('totalSupply'), times]);
      return net.raw(net.dapp, data, { as: alice });
    };
    expect((await repeat(50)).output).to.equal(word(50));
    expect((await repeat(51)).result.result).to.equal('MAX_CHILD_RECORDS_EXCEEDED');
  });

  it('records no gas if the 51st child record is that of a random seed', async () => {
    const data = net.dappAbi.encodeFunctionData('repeat', [PRNG, system.encodeFunctionData('getPseudorandomSeed'), 51]);
    const { result } = await net.raw(net.dapp, data, { as: alice });
    expect(result).to.include({ result: 'MAX_CHILD_RECORDS_EXCEEDED', gas_used: 0 });
  });
});
