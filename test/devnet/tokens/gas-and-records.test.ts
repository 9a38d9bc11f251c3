import { TransactionRecordQuery } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { hexlify, ZeroAddress } from 'ethers';
import { freshAddress, GAS_PRICE, HBAR, longZero, word } from '../harness.js';
import { facade, HTS, keyFor, PRNG, system, tokenStruct } from './abi.js';
import { codeOf, CREATION_VALUE, openKit } from './kit.js';

describe('devnet: the gas and the records of system contracts', () => {
  let net, alice, bob, token, nft, taxed;

  before(async () => {
    net = await openKit();
    [alice, bob] = [net.user(), net.user()];
    [token, nft] = [await net.create(), await net.create({ nft: true })];
    taxed = await net.create({
      fees: [[[5, ZeroAddress, true, false, bob.address]], [[1, 10, 0, 0, false, net.dapp]]],
    });
    for (const one of [token, taxed])
      await net.hts('transferTokens', one, [net.dapp, alice.address, bob.address], [-200, 100, 100]);
    await net.raw(net.dapp, '0x', { as: alice, value: HBAR });
  });
  after(() => net.close());

  /** The consensus node's child records of a call. */
  async function childrenOf({ result }) {
    const { transactionId } = net.chain.records().find(({ ethereumHash }) => ethereumHash === result.hash);
    const query = new TransactionRecordQuery({ transactionId, includeChildren: true, validateReceiptStatus: false });
    return (await query.execute(net.client)).children.map(({ receipt, contractFunctionResult: call }) => ({
      status: receipt.status.toString(),
      output: call && hexlify(call.bytes),
      error: call?.errorMessage || undefined,
    }));
  }

  it("charges for Hedera's own proxy code at a token's address", async () => {
    const data = facade.encodeFunctionData('totalSupply');
    const callDataGas = 4 * 16;
    expect((await net.raw(token, data, { as: alice })).result.gas_used).to.equal(26_353 + callDataGas);
  });

  it('converts the fee of each operation to gas', async () => {
    const holder = await net.newDapp();
    const hbar = (...lines) => [[lines.map(([account, amount]) => [account, amount, false])], []];
    const twoKeys = [keyFor('supply wipe', { ecdsa: `0x${bob.key.publicKey.toStringRaw()}` })];
    const spread = (from, to) => [
      [from, to, holder],
      [-20, 10, 10],
    ];
    const cases = [
      ['two associations', 1_409_649, 'associateTokens', [holder, [token, taxed]], { by: holder }],
      ['one association', 705_424, 'associateTokens', [holder, [nft]], { by: holder }],
      ['one NFT', 282_889, 'mintToken', [nft, 0, ['0x01']]],
      ['two NFTs', 564_579, 'mintToken', [nft, 0, ['0x01', '0x02']]],
      ['two NFTs with an amount, which fails', 282_889, 'mintToken', [nft, 1, ['0x01', '0x02']]],
      ['HBAR between two accounts', 2607, 'cryptoTransfer', hbar([net.dapp, -1], [alice.address, 1])],
      [
        'HBAR between three accounts',
        4016,
        'cryptoTransfer',
        hbar([net.dapp, -2], [alice.address, 1], [bob.address, 1]),
      ],
      ['a treasury, which pays no custom fee', 30_776, 'transferTokens', [taxed, ...spread(net.dapp, alice.address)]],
      ['a holder, which does', 43_453, 'transferTokens', [taxed, ...spread(alice.address, bob.address)], { as: alice }],
      ['the zero address, which gets no account', 15_284, 'transferToken', [token, net.dapp, ZeroAddress, 1]],
      ['a new account and its association', 1_428_031, 'transferToken', [token, net.dapp, freshAddress(), 1]],
      ['two new keys', 156_128, 'updateTokenKeys', [await net.create(), twoKeys]],
    ];
    const used = {};
    for (const [label, , name, args, options] of cases) {
      used[label] = (await (await net.send(HTS, name, args, options)).frame()).gas_used;
    }
    expect(used).to.eql(Object.fromEntries(cases.map(([label, gas]) => [label, gas])));
  });

  it("puts the fee of a token creation in the transaction's own record", async () => {
    const done = await net.send(HTS, 'createFungibleToken', [tokenStruct(net.dapp), 0, 0], { value: CREATION_VALUE });
    const [parent, child] = await done.records();
    // The fee schedule key doubles the price, as custom fees do.
    expect(BigInt(parent.charged_tx_fee)).to.equal(BigInt(done.result.gas_used) * GAS_PRICE + 1_992_899_999n);
    expect(child).to.deep.include({ name: 'TOKENCREATION', charged_tx_fee: 0, transfers: [] });
  });

  it('keeps the output in the child record of a failed or undone call', async () => {
    const status = 'INSUFFICIENT_TOKEN_BALANCE';
    expect(await childrenOf(await net.send(token, 'transfer', [alice.address, 5000]))).to.eql([
      { status, output: codeOf(status), error: status },
    ]);
    expect(await childrenOf(await net.send(token, 'transfer', [alice.address, 1], { how: 'revertedCall' }))).to.eql([
      { status: 'REVERTED_SUCCESS', output: word(1), error: undefined },
    ]);
    expect(
      await childrenOf(await net.send(token, 'transfer', [bob.address, 1], { as: alice, gasLimit: 30_000 })),
    ).to.eql([{ status: 'INSUFFICIENT_GAS', output: '0x', error: 'INSUFFICIENT_GAS' }]);
  });

  it("shows a failed child's output on the mirror too", async () => {
    const [, child] = await (await net.send(HTS, 'associateToken', [net.dapp, token])).records();
    const result = await net.get(`/contracts/results/${child.transaction_id}?nonce=1`);
    expect(result.call_result).to.equal(codeOf('TOKEN_ALREADY_ASSOCIATED_TO_ACCOUNT'));
  });

  it('writes an unusual child record, or none, where Hedera does', async () => {
    expect(await childrenOf(await net.raw(PRNG, '0x12345678'))).to.eql([
      { status: 'REVERTED_SUCCESS', output: '0x', error: undefined },
    ]);
    expect(await childrenOf(await net.send(HTS, 'setApprovalForAll', [nft, freshAddress(), true]))).to.eql([
      { status: 'INVALID_ALLOWANCE_SPENDER_ID', output: null, error: undefined },
    ]);
    expect(await childrenOf(await net.send(nft, 'allowance', [alice.address, bob.address]))).to.eql([]);
  });

  it("logs the amount as it was given to a token's own transfer, although a fee reduces it", async () => {
    const to = net.user().address;
    const { result } = await net.send(taxed, 'transfer', [to, 50], { as: alice });
    expect(result.logs.map(({ topics, data }) => [topics[2], data])).to.eql([[word(to), word(50)]]);
    expect(await net.balances(taxed, to)).to.eql([45n]);
  });

  it("names a fee's collector by its EVM address on the mirror, and by its number in a transaction", async () => {
    const collectorIn = (output) => system.decodeFunctionResult('getTokenCustomFees', output)[1][0][4].toLowerCase();
    const data = system.encodeFunctionData('getTokenCustomFees', [taxed]);
    expect(collectorIn((await net.call({ to: HTS, data })).body.result)).to.equal(bob.address);
    expect(collectorIn((await net.raw(HTS, data)).output)).to.equal(longZero(bob.accountId));
  });

  it('describes a blank token, with seven empty keys, for an address that has no token', async () => {
    const [code, info] = (await net.send(HTS, 'getTokenInfo', [alice.address])).values;
    expect({ code, keys: info.token.getValue('keys').length, ledger: info.ledger }).to.eql({
      code: 167n,
      keys: 7,
      ledger: '0x03',
    });
  });
});
