import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, hexlify } from 'ethers';
import { HBAR, initCodeFor, longZero, mirrorId, rejection, tinybars, word } from '../harness.js';
import { PROGRAMS } from '../programs.js';
import { facade } from './abi.js';
import { openKit } from './kit.js';

describe('devnet: tokens, contracts and accounts over gRPC', () => {
  let net, operator, alice, bob;

  before(async () => {
    net = await openKit();
    operator = net.devnet.operator.accountId;
  });
  beforeEach(() => {
    [alice, bob] = [net.user(), net.user()];
  });
  after(() => net.close());

  const receipt = async (transaction) => (await transaction.execute(net.client)).getReceipt(net.client);
  const signed = async (transaction, key) => net.statusOf(await transaction.freezeWith(net.client).sign(key));
  const ask = (query) => query.execute(net.client);
  const move = (token, from, to, amount) =>
    new sdk.TransferTransaction().addTokenTransfer(token, from, -amount).addTokenTransfer(token, to, amount);
  const logsOf = async (token) =>
    (await net.get(`/contracts/${token}/results/logs?order=asc`)).logs.map(({ topics, data }) => [
      ...topics.slice(1),
      data,
    ]);

  async function create(fields = {}) {
    const key = net.operatorKey.publicKey;
    const basics = { tokenName: 'Tin', tokenSymbol: 'SN', treasuryAccountId: operator, adminKey: key, supplyKey: key };
    const supply = fields.tokenType ? {} : { initialSupply: 100, decimals: 1 };
    return (await receipt(new sdk.TokenCreateTransaction({ ...basics, ...supply, ...fields }))).tokenId.toString();
  }

  it('charges the list prices, and invents logs for what moves', async () => {
    const charged = () => Number(net.chain.records().at(-1).payerDebitTinybars) / Number(HBAR);
    const tokenId = await create();
    expect(charged()).to.be.closeTo(1.01 / 0.12, 1e-6);
    await receipt(move(tokenId, operator, alice.accountId, 30));
    expect(charged()).to.be.closeTo(0.051 / 0.12, 1e-6);
    expect((await receipt(new sdk.TokenBurnTransaction({ tokenId, amount: 5 }))).totalSupply.toNumber()).to.equal(95);
    const own = word(net.devnet.operator.evmAddress);
    expect(await logsOf(tokenId)).to.eql([
      [word(0), own, word(100)],
      [own, word(alice.address), word(30)],
      [own, word(0), word(5)],
    ]);
  });

  it('shows the same token and holdings in queries and on the mirror', async () => {
    const fee = new sdk.CustomFractionalFee({ feeCollectorAccountId: operator, numerator: 1, denominator: 10 });
    const tokenId = await create({ freezeKey: bob.key.publicKey, customFees: [fee] });
    await receipt(move(tokenId, operator, alice.accountId, 30));
    const freeze = () => new sdk.TokenFreezeTransaction({ tokenId, accountId: alice.accountId });
    expect([await net.statusOf(freeze()), await signed(freeze(), bob.key)]).to.eql(['INVALID_SIGNATURE', 'SUCCESS']);

    const [info, shown] = [await ask(new sdk.TokenInfoQuery({ tokenId })), await net.get(`/tokens/${tokenId}`)];
    expect([
      info.name,
      `${info.totalSupply}`,
      info.freezeKey.toStringRaw(),
      `${info.customFees[0].denominator}`,
    ]).to.eql(['Tin', '100', bob.key.publicKey.toStringRaw(), '10']);
    expect([
      shown.name,
      shown.total_supply,
      shown.freeze_key.key,
      shown.custom_fees.fractional_fees[0].amount.denominator,
    ]).to.eql(['Tin', '100', bob.key.publicKey.toStringRaw(), 10]);
    const account = await ask(new sdk.AccountInfoQuery({ accountId: alice.accountId }));
    const { balance, isFrozen } = account.tokenRelationships.get(tokenId);
    expect([balance.toNumber(), isFrozen, account.maxAutomaticTokenAssociations.toNumber()]).to.eql([30, true, -1]);
    expect((await net.get(`/accounts/${alice.accountId}/tokens`)).tokens[0]).to.include({
      balance: 30,
      freeze_status: 'FROZEN',
      automatic_association: true,
    });
    const mirrored = await net.get(`/accounts/${alice.accountId}`);
    expect([mirrored.max_automatic_token_associations, mirrored.balance.tokens]).to.eql([
      -1,
      [{ token_id: tokenId, balance: 30 }],
    ]);
    const holders = await net.getAll(`/tokens/${tokenId}/balances?limit=1`, 'balances');
    expect(holders.map((one) => [one.account, one.balance])).to.eql([
      [alice.accountId, 30],
      [operator, 70],
    ]);
  });

  it("moves an NFT by allowance, passes the rest to a new treasury, and pages through an account's", async () => {
    const tokens = [];
    while (tokens.length < 2) {
      tokens.push(await create({ tokenType: sdk.TokenType.NonFungibleUnique }));
      const { serials } = await receipt(
        new sdk.TokenMintTransaction({
          tokenId: tokens.at(-1),
          metadata: [[1], [2], [3]].map((bytes) => Uint8Array.from(bytes)),
        }),
      );
      expect(serials.map(Number)).to.eql([1, 2, 3]);
    }
    const nftId = sdk.NftId.fromString(`${tokens[0]}/2`);
    const take = () =>
      alice.sdk(new sdk.TransferTransaction().addApprovedNftTransfer(nftId, operator, alice.accountId));
    const approve = () =>
      receipt(new sdk.AccountAllowanceApproveTransaction().approveTokenNftAllowance(nftId, operator, alice.accountId));
    await approve();
    await receipt(new sdk.AccountAllowanceDeleteTransaction().deleteAllTokenNftAllowances(nftId, operator));
    expect(await take()).to.equal('SPENDER_DOES_NOT_HAVE_ALLOWANCE');
    await approve();
    expect(await take()).to.equal('SUCCESS');
    expect((await ask(new sdk.TokenNftInfoQuery({ nftId })))[0].accountId.toString()).to.equal(alice.accountId);

    for (const tokenId of tokens) {
      expect(
        await signed(new sdk.TokenUpdateTransaction({ tokenId, treasuryAccountId: bob.accountId }), bob.key),
      ).to.equal('SUCCESS');
    }
    const held = await net.getAll(`/accounts/${bob.accountId}/nfts?limit=2`, 'nfts');
    expect(held.map((one) => [tokens.indexOf(one.token_id), one.serial_number].join())).to.eql([
      '1,3',
      '1,2',
      '1,1',
      '0,3',
      '0,1',
    ]);
    const { transactions } = await net.get(`/tokens/${tokens[0]}/nfts/1/transactions`);
    expect(transactions.map((one) => [one.type, one.receiver_account_id])).to.eql([
      ['TOKENUPDATE', bob.accountId],
      ['TOKENMINT', operator],
    ]);
  });

  it('refuses what is malformed at precheck, and what the state forbids at consensus', async () => {
    const tokenId = await create();
    const unbalanced = new sdk.TransferTransaction().addTokenTransfer(tokenId, operator, -1);
    expect(await net.statusOf(unbalanced)).to.equal('precheck TRANSFERS_NOT_ZERO_SUM_FOR_TOKEN');
    expect(await net.statusOf(move(tokenId, operator, alice.accountId, 101))).to.equal('INSUFFICIENT_TOKEN_BALANCE');
    expect(await net.statusOf(new sdk.TokenPauseTransaction({ tokenId }))).to.equal('TOKEN_HAS_NO_PAUSE_KEY');
  });

  it('makes an account for a transfer to a public key', async () => {
    for (const key of [sdk.PrivateKey.generateED25519(), sdk.PrivateKey.generateECDSA()]) {
      const alias = key.publicKey.toAccountId(0, 0);
      await receipt(new sdk.TransferTransaction().addHbarTransfer(operator, -1).addHbarTransfer(alias, 1));
      const info = await ask(new sdk.AccountInfoQuery({ accountId: alias }));
      expect([info.key.toStringRaw(), `${info.balance.toTinybars()}`]).to.eql([key.publicKey.toStringRaw(), `${HBAR}`]);
      const { alias: name, evm_address: address } = await net.get(`/accounts/${info.accountId}`);
      expect((await net.get(`/accounts/${name}`)).account).to.equal(info.accountId.toString());
      expect(address).to.equal(
        key.type === 'ED25519' ? longZero(`${info.accountId}`) : `0x${key.publicKey.toEvmAddress()}`,
      );
    }
  });

  it('deletes an account once it holds no tokens', async () => {
    const tokenId = await create();
    await receipt(move(tokenId, operator, alice.accountId, 1));
    const remove = () =>
      signed(
        new sdk.AccountDeleteTransaction({ accountId: alice.accountId, transferAccountId: bob.accountId }),
        alice.key,
      );
    expect(await remove()).to.equal('TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES');
    await signed(move(tokenId, alice.accountId, operator, 1), alice.key);
    expect([await remove(), net.chain.balanceOf(bob.accountId)]).to.eql(['SUCCESS', 20_000n * HBAR]);
    expect(await net.statusOf(move(tokenId, operator, alice.accountId, 1))).to.equal('ACCOUNT_DELETED');
    expect(await alice.sdk(move(tokenId, operator, bob.accountId, 1))).to.equal('precheck PAYER_ACCOUNT_DELETED');
    expect(await net.get(`/accounts/${alice.accountId}`)).to.include({ deleted: true });
  });

  it('deploys, calls and queries a contract, without a nonce', async () => {
    const deployment = {
      bytecode: getBytes(initCodeFor(PROGRAMS.cell)),
      gas: 200_000,
      contractMemo: 'cell',
      initialBalance: tinybars(5),
    };
    const { contractId } = await receipt(new sdk.ContractCreateTransaction(deployment));
    const response = await new sdk.ContractExecuteTransaction({
      contractId,
      gas: 100_000,
      functionParameters: getBytes(word(7)),
    }).execute(net.client);
    const { contractFunctionResult: result } = await response.getRecord(net.client);
    const local = (functionParameters) =>
      ask(new sdk.ContractCallQuery({ contractId, gas: 50_000, functionParameters }));
    expect([hexlify(result.bytes), hexlify((await local()).bytes), net.chain.nonceOf(operator)]).to.eql([
      word(7),
      word(7),
      0n,
    ]);
    expect(String((await rejection(local(getBytes(word(8))))).status)).to.equal('LOCAL_CALL_MODIFICATION_EXCEPTION');

    const info = await ask(new sdk.ContractInfoQuery({ contractId }));
    expect([info.contractMemo, `0x${info.contractAccountId}`, `${info.balance.toTinybars()}`]).to.eql([
      'cell',
      longZero(`${contractId}`),
      '5',
    ]);
    expect(hexlify(await ask(new sdk.ContractByteCodeQuery({ contractId })))).to.equal(`0x${PROGRAMS.cell}`);
    const path = `/contracts/results/${mirrorId(response.transactionId)}`;
    expect(await net.get(path)).to.include({
      call_result: word(7),
      gas_used: result.gasUsed.toNumber(),
      nonce: null,
      r: null,
    });
    expect((await net.get(`${path}/opcodes`)).opcodes.map(({ op }) => op)).to.include('SSTORE');
  });

  it('keeps no contract whose constructor reverts, and charges its gas', async () => {
    const before = net.chain.balanceOf(alice.accountId);
    expect(
      await alice.sdk(new sdk.ContractCreateTransaction({ bytecode: getBytes('0x5f5ffd'), gas: 100_000 })),
    ).to.equal('CONTRACT_REVERT_EXECUTED');
    const [result] = (await net.get('/contracts/results?limit=1')).results;
    expect([result.contract_id, before - net.chain.balanceOf(alice.accountId)]).to.eql([
      null,
      833_333_333n + 71n * BigInt(result.gas_used),
    ]);
  });

  it("answers a query to a token's facade", async () => {
    const functionParameters = getBytes(facade.encodeFunctionData('totalSupply'));
    expect(
      hexlify(
        (await ask(new sdk.ContractCallQuery({ contractId: await create(), gas: 50_000, functionParameters }))).bytes,
      ),
    ).to.equal(word(100));
  });
});
