import { AccountUpdateTransaction, ContractId, KeyList } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { AbiCoder, concat, ZeroAddress } from 'ethers';
import { freshAddress, HBAR, longZero, word } from '../harness.js';
import { facade, HTS, keyFor, system, tokenStruct } from './abi.js';
import { codeOf, CREATION_VALUE, idOf, openKit } from './kit.js';

const NOT_SIGNED = 'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE';

describe("devnet: the token service's rules", () => {
  let net, dapp, alice, bob;

  before(async () => {
    net = await openKit();
    ({ dapp } = net);
  });
  beforeEach(() => {
    [alice, bob] = [net.user(), net.user()];
  });
  after(() => net.close());

  const give = (token, to, amount = 100) => net.hts('transferToken', token, dapp, to.address ?? to, amount);
  const limit = (user, count) =>
    user.sdk(new AccountUpdateTransaction({ accountId: user.accountId, maxAutomaticTokenAssociations: count }));
  const gasOf = async (done) => (await (await done).frame()).gas_used;

  describe('association', () => {
    it('needs a free automatic slot, which dissociation gives back', async () => {
      const [first, second] = [await net.create(), await net.create()];
      await limit(alice, 0);
      expect(await give(first, alice)).to.equal('TOKEN_NOT_ASSOCIATED_TO_ACCOUNT');
      await limit(alice, 1);
      expect([await give(first, alice), await give(second, alice)]).to.eql([
        'SUCCESS',
        'NO_REMAINING_AUTOMATIC_ASSOCIATIONS',
      ]);
      expect(await limit(alice, 0)).to.equal('EXISTING_AUTOMATIC_ASSOCIATIONS_EXCEED_GIVEN_LIMIT');
      expect((await net.send(first, 'dissociate', [], { as: alice })).status).to.equal(
        'TRANSACTION_REQUIRES_ZERO_TOKEN_BALANCES',
      );
      await net.send(first, 'transfer', [dapp, 100], { as: alice });
      await net.send(first, 'dissociate', [], { as: alice });
      expect(await give(second, alice)).to.equal('SUCCESS');
    });

    it("gives a contract its deployer's limit, and an unused address an account without one", async () => {
      await limit(alice, 0);
      const [token, contract, unused] = [await net.create(), await net.newDapp(alice), freshAddress()];
      expect([await give(token, contract), await give(token, unused)]).to.eql([
        'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT',
        'SUCCESS',
      ]);
      expect(await net.get(`/accounts/${unused}`)).to.include({ key: null, max_automatic_token_associations: -1 });
      expect(await give(token, longZero(bob.accountId))).to.equal('INVALID_ALIAS_KEY');
    });
  });

  describe('keys', () => {
    it('lets a contract act for an account only if its key names the contract', async () => {
      const token = await net.create();
      const take = () => net.hts('transferToken', token, alice.address, bob.address, 1);
      await give(token, alice);
      expect(await take()).to.equal('SPENDER_DOES_NOT_HAVE_ALLOWANCE');
      const key = new KeyList([alice.key.publicKey, ContractId.fromEvmAddress(0, 0, dapp)], 1);
      expect(await alice.sdk(new AccountUpdateTransaction({ accountId: alice.accountId, key }))).to.equal('SUCCESS');
      expect(await take()).to.equal('SUCCESS');
      // An account whose key is a list can no longer send Ethereum transactions.
      expect((await net.send(token, 'transfer', [bob.address, 1], { as: alice })).ok).to.equal(false);
    });

    it("counts the transaction's signature for a new token's admin key, and for nothing afterwards", async () => {
      const ecdsa = `0x${net.user(net.devnet.accounts[0]).key.publicKey.toStringRaw()}`;
      const token = await net.create({ keys: [keyFor('admin supply', { ecdsa })] });
      expect([await net.hts('mintToken', token, 1, []), await net.hts('deleteToken', token)]).to.eql([
        NOT_SIGNED,
        NOT_SIGNED,
      ]);
    });

    it('takes the sender for a treasury if its key is the admin key', async () => {
      const sender = net.user(net.devnet.accounts[0]);
      const keys = [keyFor('admin', { ecdsa: `0x${sender.key.publicKey.toStringRaw()}` })];
      expect(await net.balances(await net.create({ keys, treasury: sender.address }), sender)).to.eql([1000n]);
    });

    it("checks no key in the mirror's calls, as the real one does not", async () => {
      const token = await net.create();
      const { body } = await net.call({
        from: alice.address,
        to: HTS,
        data: system.encodeFunctionData('deleteToken', [token]),
      });
      expect([body.result, (await net.send(HTS, 'deleteToken', [token], { as: alice })).status]).to.eql([
        codeOf('SUCCESS'),
        NOT_SIGNED,
      ]);
    });
  });

  describe('administration', () => {
    it('freezes, asks for KYC, pauses, wipes and deletes', async () => {
      const token = await net.create({ keys: [keyFor('admin kyc freeze wipe pause', { contractId: dapp })] });
      expect(await give(token, alice)).to.equal('ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN');
      await net.send(token, 'associate', [], { as: alice });
      for (const [name, args, afterwards] of [
        ['grantTokenKyc', [alice.address], 'SUCCESS'],
        ['freezeToken', [alice.address], 'ACCOUNT_FROZEN_FOR_TOKEN'],
        ['unfreezeToken', [alice.address], 'SUCCESS'],
        ['pauseToken', [], 'TOKEN_IS_PAUSED'],
        ['unpauseToken', [], 'SUCCESS'],
        ['wipeTokenAccount', [alice.address, 250], 'SUCCESS'],
        ['revokeTokenKyc', [alice.address], 'ACCOUNT_KYC_NOT_GRANTED_FOR_TOKEN'],
        ['deleteToken', [], 'TOKEN_WAS_DELETED'],
      ]) {
        expect([await net.hts(name, token, ...args), await give(token, alice)], name).to.eql(['SUCCESS', afterwards]);
      }
      expect([await net.read(token, 'totalSupply'), ...(await net.balances(token, alice))]).to.eql([750n, 150n]);
    });

    it('bounds the supply and a mint, and needs the key for it', async () => {
      const [capped, keyless, nft] = [
        await net.create({ finite: true, maxSupply: 1001 }),
        await net.create({ keys: [] }),
        await net.create({ nft: true }),
      ];
      for (const [args, status] of [
        [[capped, 2, []], 'TOKEN_MAX_SUPPLY_REACHED'],
        [[keyless, 1, []], 'TOKEN_HAS_NO_SUPPLY_KEY'],
        [[nft, 0, Array(11).fill('0x01')], 'BATCH_SIZE_LIMIT_EXCEEDED'],
        [[nft, 0, [new Uint8Array(101)]], 'METADATA_TOO_LONG'],
      ]) {
        expect(await net.hts('mintToken', ...args)).to.equal(status);
      }
      expect(await (await net.send(capped, 'approve', [alice.address, 1002])).revertData()).to.equal(
        codeOf('AMOUNT_EXCEEDS_TOKEN_MAX_SUPPLY'),
      );
    });

    it('updates a token with what getTokenInfo gave, though that names an aliased account by its number', async () => {
      const token = await net.create();
      const [, { token: shown }] = (await net.send(HTS, 'getTokenInfo', [token])).values;
      expect(shown.treasury.toLowerCase()).to.equal(longZero(await net.accountId(dapp)));
      const struct = tokenStruct(shown.treasury, {
        name: 'Lead',
        symbol: '',
        keys: [],
        expiry: [0, shown.expiry.account, 0],
      });
      expect(await net.hts('updateTokenInfo', token, struct)).to.equal('SUCCESS');
      expect([await net.read(token, 'name'), await net.read(token, 'symbol')]).to.eql(['Lead', 'AU']);
      expect(await net.hts('updateTokenKeys', token, [keyFor('kyc', { contractId: dapp })])).to.equal(
        'TOKEN_HAS_NO_KYC_KEY',
      );
    });
  });

  describe('allowances', () => {
    it('are spent, and an NFT forgets its own when it moves', async () => {
      const [token, nft] = [await net.create(), await net.create({ nft: true })];
      await net.send(token, 'approve', [alice.address, 10]);
      const spend = (amount) => net.send(token, 'transferFrom', [dapp, bob.address, amount], { as: alice });
      expect((await spend(7)).output).to.equal(word(1));
      expect(await (await spend(4)).revertData()).to.equal(codeOf('AMOUNT_EXCEEDS_ALLOWANCE'));
      const filter = `spender.id=${alice.accountId}&token.id=${idOf(token)}`;
      expect((await net.get(`/accounts/${dapp}/allowances/tokens?${filter}`)).allowances[0]).to.include({
        amount: 3,
        amount_granted: 10,
      });

      await net.hts('mintToken', nft, 0, ['0x01']);
      await net.send(nft, 'setApprovalForAll', [alice.address, true]);
      await net.send(nft, 'approve', [bob.address, 1], { as: alice });
      expect(await net.get(`/tokens/${idOf(nft)}/nfts/1`)).to.include({
        spender: bob.accountId,
        delegating_spender: alice.accountId,
      });
      await net.send(nft, 'transferFrom', [dapp, bob.address, 1], { as: bob });
      expect([await net.read(nft, 'ownerOf', 1), await net.read(nft, 'getApproved', 1)]).to.eql([
        bob.address,
        ZeroAddress,
      ]);
    });
  });

  describe('custom fees', () => {
    const send = (token, amount) => net.send(token, 'transfer', [bob.address, amount], { as: alice });

    it('takes a fixed fee from the sender, in HBAR or in another token, and none from the treasury', async () => {
      const coin = await net.create();
      const token = await net.create({
        fees: [
          [
            [5, ZeroAddress, true, false, dapp],
            [3, coin, false, false, dapp],
          ],
          [],
        ],
      });
      await give(token, alice);
      await give(coin, alice, 4);
      const before = net.chain.balanceOf(dapp);
      const [, child] = await (await send(token, 10)).records();
      expect([net.chain.balanceOf(dapp) - before, ...(await net.balances(coin, alice))]).to.eql([5n, 1n]);
      expect(
        child.assessed_custom_fees.map((fee) => [fee.amount, fee.token_id, ...fee.effective_payer_account_ids]),
      ).to.eql([
        [5, null, alice.accountId],
        [3, idOf(coin), alice.accountId],
      ]);
      expect(await (await send(token, 10)).revertData()).to.equal(
        codeOf('INSUFFICIENT_SENDER_ACCOUNT_BALANCE_FOR_CUSTOM_FEE'),
      );
    });

    it('takes a fractional fee within its bounds, from the receiver or on top', async () => {
      const token = await net.create({ fees: [[], [[1, 10, 2, 5, false, dapp]]] });
      await give(token, alice, 500);
      for (const amount of [10, 30, 100]) await send(token, amount);
      expect(await net.balances(token, alice, bob)).to.eql([360n, 130n]);
      await net.hts('updateFungibleTokenCustomFees', token, [], [[1, 10, 0, 0, true, dapp]]);
      await send(token, 100);
      expect(await net.balances(token, alice, bob, dapp)).to.eql([250n, 230n, 520n]);
    });

    it("takes a royalty from the seller's proceeds, or else the fallback from a receiver who has signed", async () => {
      const nft = await net.create({ nft: true, fees: [[], [[1, 4, 9, ZeroAddress, true, dapp]]] });
      await net.hts('mintToken', nft, 0, ['0x01']);
      await net.hts('transferNFT', nft, dapp, alice.address, 1);
      expect((await net.send(HTS, 'transferNFT', [nft, alice.address, bob.address, 1], { as: alice })).status).to.equal(
        NOT_SIGNED,
      );
      await net.send(nft, 'approve', [bob.address, 1], { as: alice });
      const gains = async (run) => {
        const before = [dapp, alice.address].map((one) => net.chain.balanceOf(one));
        expect((await run()).status).to.equal('SUCCESS');
        return [dapp, alice.address].map((one, index) => net.chain.balanceOf(one) - before[index]);
      };
      const sale = [
        [
          [
            [bob.address, -HBAR, false],
            [alice.address, HBAR, false],
          ],
        ],
        [[nft, [], [[alice.address, bob.address, 1, true]]]],
      ];
      expect(await gains(() => net.send(HTS, 'cryptoTransfer', sale, { as: bob }))).to.eql([
        HBAR / 4n,
        (3n * HBAR) / 4n,
      ]);
      await net.send(nft, 'approve', [alice.address, 1], { as: bob });
      const [fallback] = await gains(() =>
        net.send(HTS, 'transferNFT', [nft, bob.address, alice.address, 1], { as: alice }),
      );
      expect(fallback).to.equal(9n);
    });
  });

  describe('gas, records and logs', () => {
    it("charges each operation's price as gas, whatever its outcome", async () => {
      const [token, nft] = [await net.create(), await net.create({ nft: true })];
      for (const [to, name, args, gas] of [
        [token, 'name', [], 2607],
        [HTS, 'mintToken', [token, 1, []], 15_284],
        [HTS, 'mintToken', [nft, 0, ['0x01']], 282_889],
        [HTS, 'associateToken', [dapp, token], 705_424],
        [HTS, 'transferToken', [token, dapp, alice.address, 1], 15_284 + 705_424],
        [token, 'transfer', [bob.address, 1], 15_284],
      ]) {
        expect(await gasOf(net.send(to, name, args)), name).to.equal(gas);
      }
    });

    it('estimates enough for a call whose failure the contract would swallow', async () => {
      const [token, other] = [await net.create(), await net.newDapp()];
      const data = net.dappAbi.encodeFunctionData('call', [
        HTS,
        system.encodeFunctionData('associateToken', [other, token]),
      ]);
      const { body } = await net.call({ to: other, data, estimate: true });
      expect(
        (await net.send(HTS, 'associateToken', [other, token], { by: other, gasLimit: body.result })).status,
      ).to.equal('SUCCESS');
    });

    it('leaves a child record, which a revert empties, and which lists show only when asked', async () => {
      const token = await net.create();
      const mint = (how) => net.send(HTS, 'mintToken', [token, 5, []], { how });
      const [kept, undone] = [await mint('call'), await mint('revertedCall')];
      const children = [(await kept.records())[1], (await undone.records())[1]];
      expect(children.map((one) => [one.name, one.result, one.token_transfers.map(({ amount }) => amount)])).to.eql([
        ['TOKENMINT', 'SUCCESS', [5]],
        ['TOKENMINT', 'REVERTED_SUCCESS', []],
      ]);
      expect([await net.read(token, 'totalSupply'), kept.result.logs]).to.eql([1005n, []]);
      const listed = async (more) =>
        (await net.get(`/contracts/results?block.number=${kept.result.block_number}${more}`)).results.map(
          ({ to }) => to,
        );
      expect([await listed(''), await listed('&internal=true')]).to.eql([[dapp], [HTS, dapp]]);
      expect(await kept.frame()).to.include({
        recipient: '0.0.359',
        recipient_type: 'CONTRACT',
        result_data: kept.output,
      });
    });

    it('pairs off the parties of a transfer in its logs, the largest first', async () => {
      const token = await net.create();
      const { result } = await net.send(HTS, 'transferTokens', [token, [alice.address, dapp, bob.address], [2, -9, 7]]);
      expect(result.logs.map((log) => [log.address, ...log.topics.slice(1), log.data])).to.eql([
        [token, word(dapp), word(bob.address), word(7)],
        [token, word(dapp), word(alice.address), word(2)],
      ]);
    });
  });

  it('serves the oldest selectors, and a redirect that is ABI-encoded', async () => {
    const encode = (selector, types, values) => concat([selector, AbiCoder.defaultAbiCoder().encode(types, values)]);
    const struct =
      '(string,string,address,string,bool,uint32,bool,(uint256,(bool,address,bytes,bytes,address))[],(uint32,address,uint32))';
    const old = [
      'Old',
      'OLD',
      dapp,
      '',
      false,
      0,
      false,
      [[16, [true, ZeroAddress, '0x', '0x', ZeroAddress]]],
      [0, dapp, 8_000_000],
    ];
    const { output } = await net.raw(HTS, encode('0x7812a04b', [struct, 'uint256', 'uint256'], [old, 7, 8]), {
      value: CREATION_VALUE,
    });
    const token = `0x${output.slice(-40)}`;
    await net.raw(HTS, encode('0x278e0b88', ['address', 'uint64', 'bytes[]'], [token, 5, []]));
    await net.raw(HTS, encode('0xacb9cff9', ['address', 'uint64', 'int64[]'], [token, 1, []]));
    expect(
      (await net.send(HTS, 'redirectForToken', [token, facade.encodeFunctionData('totalSupply')])).output,
    ).to.equal(word(11));
  });
});
