import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { getBytes, hexlify, toUtf8Bytes, ZeroAddress } from 'ethers';
import { freshAddress, HBAR, longZero, word } from '../harness.js';
import { Dapp, HTS } from './abi.js';
import { idOf, openKit } from './kit.js';

/** In tinybar: the fee of a token transfer, and the price of one airdrop or one association. */
const [BASE, EXTRA] = [833_333n, 41_666_666n];

describe('devnet: airdrops and token rejection', () => {
  let net, alice, bob, token, nft;

  before(async () => (net = await openKit()));
  after(() => net.close());

  // Alice holds 100 units and three NFTs. Bob accepts no token that he has not associated with.
  beforeEach(async () => {
    [alice, bob] = [net.user(), await closed()];
    [token, nft] = [await net.create(), await net.create({ nft: true })];
    await net.hts('mintToken', nft, 0, ['0x01', '0x02', '0x03']);
    const moves = [1, 2, 3].map((serial) => [net.dapp, alice.address, serial, false]);
    await net.hts(
      'cryptoTransfer',
      [[]],
      [
        [token, amounts(net.dapp, alice.address, 100), []],
        [nft, [], moves],
      ],
    );
  });

  async function closed() {
    const user = net.user();
    await net.send(user.address, 'setUnlimitedAutomaticAssociations', [false], { as: user });
    return user;
  }

  const amounts = (from, to, amount) => [
    [from, -amount, false],
    [to, amount, false],
  ];
  const drop = (to, amount = 10, of = token, from = alice) =>
    new sdk.TokenAirdropTransaction()
      .addTokenTransfer(idOf(of), from.accountId, -amount)
      .addTokenTransfer(idOf(of), to.accountId, amount);
  const dropNft = (to, serial, of = nft) =>
    new sdk.TokenAirdropTransaction().addNftTransfer(idOf(of), serial, alice.accountId, to.accountId);
  const nftId = (serial, of = nft) => new sdk.NftId(sdk.TokenId.fromString(idOf(of)), serial);
  const pendingId = (to, what) =>
    new sdk.PendingAirdropId({
      senderId: sdk.AccountId.fromString(alice.accountId),
      receiverId: sdk.AccountId.fromString(to.accountId),
      ...(typeof what === 'string' ? { tokenId: sdk.TokenId.fromString(idOf(what)) } : { nftId: what }),
    });
  const claim = (...ids) => new sdk.TokenClaimAirdropTransaction().setPendingAirdropIds(ids);
  const cancel = (...ids) => new sdk.TokenCancelAirdropTransaction().setPendingAirdropIds(ids);
  const reject = (of) => new sdk.TokenRejectTransaction().addTokenId(sdk.TokenId.fromString(idOf(of)));
  const rejectNft = (serial) => new sdk.TokenRejectTransaction().addNftId(nftId(serial));
  const listed = async (account, list, query = '') =>
    (await net.getAll(`/accounts/${account}/airdrops/${list}?${query}`, 'airdrops')).map(
      (one) => `${one.sender_id} ${one.receiver_id} ${one.token_id} ${one.serial_number ?? `x${one.amount}`}`,
    );
  const line = (to, of, what) => `${alice.accountId} ${to.accountId} ${idOf(of)} ${what}`;

  /** Prepares a transaction for which Alice pays, and which another user has signed too. */
  async function signed(transaction, user) {
    transaction.setTransactionId(sdk.TransactionId.generate(alice.accountId)).freezeWith(net.client);
    return (await transaction.sign(alice.key)).sign(user.key);
  }

  /** Has Alice send a transaction that must succeed, and returns what it cost her. */
  async function costOf(transaction) {
    const before = net.chain.balanceOf(alice.address);
    expect(await alice.sdk(transaction)).to.equal('SUCCESS');
    return before - net.chain.balanceOf(alice.address);
  }

  describe('over gRPC', () => {
    it('delivers at once to an account that can take the token, and charges for what it needed', async () => {
      const open = net.user();
      expect(await costOf(drop(open))).to.equal(BASE + 2n * EXTRA);
      expect(await costOf(drop(open))).to.equal(BASE);
      const address = freshAddress();
      expect(await costOf(drop({ accountId: sdk.AccountId.fromEvmAddress(0, 0, address) }))).to.equal(
        BASE + 3n * EXTRA,
      );
      expect(await net.balances(token, alice, open, address)).to.eql([70n, 20n, 10n]);
      expect(await listed(alice.accountId, 'outstanding')).to.eql([]);
    });

    it('leaves the tokens with the sender until a claim, and adds up repeated airdrops', async () => {
      expect(await costOf(drop(bob))).to.equal(BASE + 2n * EXTRA);
      expect(await costOf(drop(bob, 5))).to.equal(BASE + EXTRA);
      const { transactionId } = net.chain.records().at(-1);
      const record = await new sdk.TransactionRecordQuery({ transactionId }).execute(net.client);
      expect(record.newPendingAirdrops.map(({ amount }) => `${amount}`)).to.eql(['15']);
      expect(await net.balances(token, alice, bob)).to.eql([100n, 0n]);
      expect(await listed(bob.address, 'pending')).to.eql([line(bob, token, 'x15')]);

      expect(await bob.sdk(claim(pendingId(bob, token)))).to.equal('SUCCESS');
      expect(await net.balances(token, alice, bob)).to.eql([85n, 15n]);
      expect((await net.get(`/accounts/${bob.address}/tokens`)).tokens[0].automatic_association).to.equal(false);
      expect(await listed(bob.address, 'pending')).to.eql([]);
    });

    it('waits for an account that requires a signature, unless it has signed', async () => {
      const guarded = net.user(net.chain.createAccount({ receiverSigRequired: true }));
      await alice.sdk(drop(guarded));
      await alice.sdk(await signed(drop(guarded, 7), guarded));
      expect(await net.balances(token, guarded)).to.eql([7n]);
      expect(await listed(guarded.accountId, 'pending')).to.eql([line(guarded, token, 'x10')]);
    });

    it('waits even for an associated account, if the airdrop names it by its EVM address', async () => {
      await net.send(token, 'associate', [], { as: bob });
      await alice.sdk(drop({ accountId: sdk.AccountId.fromEvmAddress(0, 0, bob.address) }));
      expect(await listed(bob.accountId, 'pending')).to.eql([line(bob, token, 'x10')]);
    });

    it('sends nothing to an account that only a delegatable contract key controls', async () => {
      const key = sdk.DelegateContractId.fromString(await net.accountId(net.dapp));
      const creation = await new sdk.AccountCreateTransaction().setKeyWithoutAlias(key).execute(net.client);
      expect(await alice.sdk(drop(await net.receipt(creation)))).to.equal('NOT_SUPPORTED');
    });

    it('gives an NFT to the first of two receivers that claims it', async () => {
      const carol = await closed();
      for (const user of [bob, carol]) expect(await alice.sdk(dropNft(user, 1))).to.equal('SUCCESS');
      expect(await alice.sdk(dropNft(bob, 1))).to.equal('PENDING_NFT_AIRDROP_ALREADY_EXISTS');
      expect(await carol.sdk(claim(pendingId(carol, nftId(1))))).to.equal('SUCCESS');
      expect(await bob.sdk(claim(pendingId(bob, nftId(1))))).to.equal('SENDER_DOES_NOT_OWN_NFT_SERIAL_NO');
      expect(await net.read(nft, 'ownerOf', 1)).to.equal(carol.address);
    });

    it('charges custom fees to the sender at the airdrop, and none for a claim or a rejection', async () => {
      const collector = net.user();
      const fees = [[[1000, ZeroAddress, true, false, collector.address]], [[1, 10, 0, 0, false, net.dapp]]];
      const taxed = await net.create({ fees });
      await net.hts('transferToken', taxed, net.dapp, alice.address, 100);
      const before = net.chain.balanceOf(collector.address);
      await alice.sdk(drop(bob, 50, taxed));
      expect(await net.balances(taxed, alice, net.dapp)).to.eql([95n, 905n]);
      await bob.sdk(claim(pendingId(bob, taxed)));
      expect(await net.balances(taxed, alice, bob)).to.eql([50n, 45n]);
      expect(await bob.sdk(reject(taxed))).to.equal('SUCCESS');
      expect(await net.balances(taxed, bob, net.dapp)).to.eql([0n, 950n]);
      expect(net.chain.balanceOf(collector.address) - before).to.equal(1000n);
    });

    it('refuses with the status of Hedera, at the same stage', async () => {
      const royal = await net.create({ nft: true, fees: [[], [[1, 10, 5, ZeroAddress, true, net.dapp]]] });
      await net.hts('mintToken', royal, 0, ['0x01']);
      await net.hts('transferNFT', royal, net.dapp, alice.address, 1);
      await alice.sdk(drop(bob));
      const toBob = pendingId(bob, token);
      const eleven = Array.from({ length: 11 }, (_, index) => nftId(index + 1));
      const approved = new sdk.TokenAirdropTransaction()
        .addApprovedTokenTransfer(idOf(token), alice.accountId, -1)
        .addTokenTransfer(idOf(token), bob.accountId, 1);
      const twoSenders = drop(bob)
        .addTokenTransfer(idOf(token), '0.0.1002', -1)
        .addTokenTransfer(idOf(token), '0.0.1003', 1);
      for (const [user, transaction, status] of [
        [alice, new sdk.TokenAirdropTransaction(), 'precheck EMPTY_TOKEN_TRANSFER_BODY'],
        [alice, approved, 'precheck NOT_SUPPORTED'],
        [alice, twoSenders, 'precheck AIRDROP_CONTAINS_MULTIPLE_SENDERS_FOR_A_TOKEN'],
        [bob, drop(bob), 'INVALID_SIGNATURE'],
        [alice, drop(bob, 101), 'INSUFFICIENT_TOKEN_BALANCE'],
        [bob, drop(alice, 1, token, bob), 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT'],
        [alice, drop({ accountId: '0.0.98' }), 'INVALID_RECEIVING_NODE_ACCOUNT'],
        [alice, drop({ accountId: '0.0.99999' }), 'INVALID_ACCOUNT_ID'],
        [alice, drop(bob, 1, nft), 'ACCOUNT_AMOUNT_TRANSFERS_ONLY_ALLOWED_FOR_FUNGIBLE_COMMON'],
        [alice, dropNft(bob, 4), 'INVALID_NFT_ID'],
        [alice, await signed(dropNft(bob, 1, royal), bob), 'TOKEN_AIRDROP_WITH_FALLBACK_ROYALTY'],
        [bob, claim(), 'precheck EMPTY_PENDING_AIRDROP_ID_LIST'],
        [bob, claim(toBob, toBob), 'precheck PENDING_AIRDROP_ID_REPEATED'],
        [alice, claim(toBob), 'INVALID_SIGNATURE'],
        [bob, claim(pendingId(bob, nftId(1))), 'INVALID_PENDING_AIRDROP_ID'],
        [bob, claim(...eleven.map((id) => pendingId(bob, id))), 'PENDING_AIRDROP_ID_LIST_TOO_LONG'],
        [bob, cancel(toBob), 'INVALID_SIGNATURE'],
        [alice, cancel(pendingId(bob, nftId(0))), 'precheck INVALID_TOKEN_NFT_SERIAL_NUMBER'],
        [alice, new sdk.TokenRejectTransaction(), 'precheck EMPTY_TOKEN_REFERENCE_LIST'],
        [alice, rejectNft(1).addNftId(nftId(1)), 'precheck TOKEN_REFERENCE_REPEATED'],
        [alice, new sdk.TokenRejectTransaction().setNftIds(eleven), 'TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED'],
        [bob, reject(token).setOwnerId(sdk.AccountId.fromString(alice.accountId)), 'INVALID_SIGNATURE'],
        [bob, reject(token), 'TOKEN_NOT_ASSOCIATED_TO_ACCOUNT'],
        [bob, rejectNft(1), 'INVALID_OWNER_ID'],
      ]) {
        expect(await user.sdk(transaction)).to.equal(status);
      }
      expect(await listed(alice.accountId, 'outstanding')).to.eql([line(bob, token, 'x10')]);
    });

    it('lets a sender dissociate while its airdrop is pending, but not be deleted until it cancels', async () => {
      const remove = () =>
        new sdk.AccountDeleteTransaction({ accountId: alice.accountId, transferAccountId: bob.accountId });
      await alice.sdk(drop(bob));
      expect(await alice.sdk(reject(token).setNftIds([1, 2, 3].map((serial) => nftId(serial))))).to.equal('SUCCESS');
      expect(await bob.sdk(claim(pendingId(bob, token)))).to.equal('INSUFFICIENT_TOKEN_BALANCE');
      expect((await net.send(token, 'dissociate', [], { as: alice })).status).to.equal('SUCCESS');
      expect(await alice.sdk(remove())).to.equal('ACCOUNT_HAS_PENDING_AIRDROPS');
      expect(await alice.sdk(cancel(pendingId(bob, token)))).to.equal('SUCCESS');
      expect(await alice.sdk(remove())).to.equal('SUCCESS');
    });
  });

  describe('from contracts', () => {
    it('has the caller pay for a pending airdrop in HBAR, besides the gas', async () => {
      const sender = await net.newDapp();
      await net.hts('transferToken', token, net.dapp, sender, 50);
      const send = () =>
        net.send(HTS, 'airdropTokens', [[[token, amounts(sender, bob.address, 10), []]]], { by: sender });
      expect((await send()).status).to.equal('INSUFFICIENT_PAYER_BALANCE');
      await net.raw(sender, '0x', { as: alice, value: HBAR });
      const done = await send();
      const [, child] = await done.records();
      expect(child).to.include({ name: 'TOKENAIRDROP', result: 'SUCCESS', charged_tx_fee: Number(2n * EXTRA) });
      expect((await done.frame()).gas_used).to.equal(1_409_649);
      expect(net.chain.balanceOf(sender)).to.equal(HBAR - 2n * EXTRA);

      const ids = [[[sender, bob.address, token, 0]]];
      expect((await net.send(HTS, 'claimAirdrops', ids, { by: sender })).status).to.equal(
        'INVALID_FULL_PREFIX_SIGNATURE_FOR_PRECOMPILE',
      );
      expect((await net.send(HTS, 'cancelAirdrops', ids, { by: sender })).status).to.equal('SUCCESS');
      expect((await net.send(HTS, 'claimAirdrops', ids, { as: bob })).status).to.equal('INVALID_PENDING_AIRDROP_ID');
    });

    it('cannot delete a contract whose airdrop is pending', async () => {
      const creation = new sdk.ContractCreateTransaction({
        gas: 2_000_000,
        adminKey: alice.key.publicKey,
      });
      await alice.sdk(creation.setBytecode(getBytes(Dapp.bytecode)).setMaxAutomaticTokenAssociations(1));
      const [{ entity_id: contractId }] = (
        await net.get('/transactions?limit=1&transactiontype=contractcreateinstance')
      ).transactions;
      const sender = longZero(contractId);
      await net.raw(sender, '0x', { as: alice, value: HBAR });
      await net.hts('transferToken', token, net.dapp, sender, 10);
      await net.send(HTS, 'airdropTokens', [[[token, amounts(sender, bob.address, 10), []]]], { by: sender });
      const deletion = new sdk.ContractDeleteTransaction({ contractId, transferAccountId: alice.accountId });
      expect(await alice.sdk(deletion)).to.equal('ACCOUNT_HAS_PENDING_AIRDROPS');
    });

    it("claims, cancels and rejects at the token's own address, and logs only the claim", async () => {
      await alice.sdk(
        drop(bob)
          .addNftTransfer(nftId(1), alice.accountId, bob.accountId)
          .addNftTransfer(nftId(2), alice.accountId, bob.accountId),
      );
      for (const [as, to, name, args, logs] of [
        [alice, nft, 'cancelAirdropNFT', [bob.address, 2], []],
        [bob, nft, 'claimAirdropNFT', [alice.address, 1], [[word(alice.address), word(bob.address), word(1)]]],
        [bob, token, 'claimAirdropFT', [alice.address], [[word(alice.address), word(bob.address)]]],
        [bob, nft, 'rejectTokenNFTs', [[1]], []],
        [bob, token, 'rejectTokenFT', [], []],
      ]) {
        const { status, result } = await net.send(to, name, args, { as });
        expect({ status, logs: result.logs.map(({ topics }) => topics.slice(1)) }, name).to.eql({
          status: 'SUCCESS',
          logs,
        });
      }
      expect(await net.balances(token, alice, bob, net.dapp)).to.eql([90n, 0n, 910n]);
      expect(await net.balances(nft, alice, bob, net.dapp)).to.eql([2n, 0n, 1n]);
      expect((await net.send(token, 'cancelAirdropFT', [bob.address], { as: alice })).status).to.equal(
        'INVALID_PENDING_AIRDROP_ID',
      );
    });

    it('charges rejectTokens for each token', async () => {
      const done = await net.send(HTS, 'rejectTokens', [alice.address, [token], [[nft, 1]]], { as: alice });
      expect({ status: done.status, gas: (await done.frame()).gas_used }).to.eql({ status: 'SUCCESS', gas: 29_368 });
    });

    it('reverts for arguments that Hedera rejects before the operation', async () => {
      const id = [alice.address, bob.address, token, 0];
      for (const [name, args, status] of [
        [
          'airdropTokens',
          [[[token, amounts(net.dapp, longZero('0.0.1000'), 1), []]]],
          'INVALID_RECEIVING_NODE_ACCOUNT',
        ],
        ['claimAirdrops', [Array(11).fill(id)], 'PENDING_AIRDROP_ID_LIST_TOO_LONG'],
        ['cancelAirdrops', [[id.with(2, bob.address)]], 'INVALID_TOKEN_ID'],
        ['rejectTokens', [net.dapp, Array(11).fill(token), []], 'TOKEN_REFERENCE_LIST_SIZE_LIMIT_EXCEEDED'],
      ]) {
        const { ok, revertData } = await net.send(HTS, name, args);
        expect({ ok, data: await revertData() }).to.eql({ ok: false, data: hexlify(toUtf8Bytes(status)) });
      }
    });
  });

  it('lists airdrops on the mirror by the other party, the token and the serial number', async () => {
    const carol = await closed();
    for (const to of [carol, bob]) {
      await alice.sdk(
        drop(to)
          .addNftTransfer(nftId(2), alice.accountId, to.accountId)
          .addNftTransfer(nftId(1), alice.accountId, to.accountId),
      );
    }
    const all = [bob, carol].flatMap((to) => [line(to, token, 'x10'), line(to, nft, 1), line(to, nft, 2)]);
    const outstanding = (query) => listed(alice.accountId, 'outstanding', query);
    expect(await outstanding('limit=1')).to.eql(all);
    expect(await outstanding('limit=2&order=desc')).to.eql(all.toReversed());
    expect(await outstanding(`receiver.id=${carol.accountId}&limit=1`)).to.eql(all.slice(3));
    expect(await outstanding(`token.id=${idOf(nft)}&serialnumber=1&limit=1`)).to.eql([all[1], all[4]]);
    expect(await listed(bob.accountId, 'pending', `sender.id=${alice.accountId}`)).to.eql(all.slice(0, 3));
    expect((await net.request(`/accounts/${freshAddress()}/airdrops/pending`)).status).to.equal(404);
    expect((await net.request(`/accounts/${bob.accountId}/airdrops/pending?token.id=x`)).status).to.equal(400);
  });
});
