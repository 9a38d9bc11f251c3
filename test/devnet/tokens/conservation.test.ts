import * as sdk from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { HBAR } from '../harness.js';
import { HTS, tokenStruct } from './abi.js';
import { CREATION_VALUE, idOf, openKit } from './kit.js';

const SEED = Number(process.env.SEED ?? 16);
const SUPPLY = 50_000_000_000n * HBAR;

const step = fc.record({
  name: fc.constantFrom(
    'transfer',
    'transfer',
    'transfer',
    'sale',
    'sale',
    'mint',
    'burn',
    'wipe',
    'freeze',
    'dissociate',
    'create',
  ),
  token: fc.nat(2),
  from: fc.nat(3),
  to: fc.nat(3),
  amount: fc.integer({ min: 1, max: 120 }),
  serial: fc.integer({ min: 1, max: 4 }),
  reverted: fc.constantFrom(false, false, false, true),
});

const airdropStep = fc.record({
  name: fc.constantFrom('airdrop', 'airdrop', 'airdrop', 'claim', 'claim', 'cancel', 'reject', 'dissociate'),
  door: fc.constantFrom('grpc', 'contract'),
  token: fc.nat(2),
  // The first two accounts start with tokens. The last two start without associations, so airdrops to them wait.
  from: fc.constantFrom(0, 0, 1, 1, 2, 3),
  to: fc.constantFrom(0, 1, 2, 2, 3, 3),
  amount: fc.integer({ min: 1, max: 40 }),
  serial: fc.integer({ min: 1, max: 4 }),
  /** Selects one of the pending airdrops. */
  pick: fc.nat(),
});

describe(`devnet: tokens and HBAR are conserved (seed ${SEED})`, () => {
  let net;
  before(async () => (net = await openKit()));
  after(() => net.close());

  /** Four contracts, two tokens with fees, and an NFT with a royalty. */
  async function market() {
    const parties = [net.dapp, await net.newDapp(), await net.newDapp(), await net.newDapp()];
    const [treasury] = parties;
    const coin = await net.create({
      fees: [[[1, ZeroAddress, false, true, treasury]], [[1, 7, 1, 9, false, treasury]]],
    });
    const stock = await net.create({
      fees: [
        [
          [2, coin, false, false, treasury],
          [3, ZeroAddress, true, false, treasury],
        ],
        [[1, 9, 0, 0, true, treasury]],
      ],
    });
    const nft = await net.create({ nft: true, fees: [[], [[1, 3, 2, coin, false, treasury]]] });
    await net.hts('mintToken', nft, 0, ['0x01', '0x02', '0x03', '0x04']);
    for (const [index, party] of parties.entries()) {
      await net.raw(party, '0x', { value: HBAR });
      if (index === 0) continue;
      for (const token of [coin, stock]) await net.hts('transferToken', token, treasury, party, 200);
      await net.hts('transferNFT', nft, treasury, party, index);
    }
    return { parties, tokens: [coin, stock, nft] };
  }

  async function play({ parties, tokens }, { name, amount, serial, reverted, ...picks }) {
    const [token, nft, from, to] = [tokens[picks.token], tokens[2], parties[picks.from], parties[picks.to]];
    const how = reverted ? 'revertedCall' : 'call';
    const send = (method, args, by = net.dapp) => net.send(HTS, method, args, { by, how });
    const owner = async () => (await net.get(`/tokens/${idOf(nft)}/nfts/${serial}`)).account_id;
    const holder = async () => (await owner().then((id) => id && net.get(`/accounts/${id}`)))?.evm_address ?? from;
    const isNft = token === nft;
    if (name === 'transfer')
      return isNft
        ? send('transferNFT', [nft, from, to, serial], from)
        : send('transferToken', [token, from, to, amount], from);
    if (name === 'mint') return send('mintToken', isNft ? [nft, 0, ['0x05']] : [token, amount, []]);
    if (name === 'burn') return send('burnToken', [token, amount, [serial]]);
    if (name === 'wipe')
      return isNft
        ? send('wipeTokenAccountNFT', [nft, await holder(), [serial]])
        : send('wipeTokenAccount', [token, from, amount]);
    if (name === 'freeze') return send(amount % 4 === 0 ? 'freezeToken' : 'unfreezeToken', [token, from]);
    if (name === 'dissociate') return send('dissociateToken', [from, token], from);
    if (name === 'create')
      return net.send(HTS, 'createFungibleToken', [tokenStruct(from), 1, 0], { by: from, how, value: CREATION_VALUE });
    const seller = await holder();
    await net.send(nft, 'approve', [to, serial], { by: seller });
    const payment = [
      [to, -amount, false],
      [seller, amount, false],
    ];
    const lists = [[nft, [], [[seller, to, serial, true]]], ...(isNft ? [] : [[token, payment, []]])];
    return send('cryptoTransfer', [[isNft ? payment : []], lists], to);
  }

  const sum = (rows, field) => rows.reduce((total, row) => total + BigInt(row[field]), 0n);

  async function check(token) {
    const path = `/tokens/${idOf(token)}`;
    const [{ total_supply: supply, type }, { balances }] = await Promise.all([
      net.get(path),
      net.get(`${path}/balances`),
    ]);
    expect(sum(balances, 'balance')).to.equal(BigInt(supply));
    expect(balances.filter(({ balance }) => balance < 0)).to.eql([]);
    if (type === 'FUNGIBLE_COMMON') return;
    const nfts = await net.getAll(`${path}/nfts?limit=100`, 'nfts');
    for (const { account, balance } of balances)
      expect(nfts.filter((nft) => nft.account_id === account)).to.have.length(balance);
  }

  /** Checks that no HBAR was made or lost, and that the records add up to the balances of these fungible tokens. */
  async function checkRecords(tokens) {
    expect(sum(await net.getAll('/balances?limit=100', 'balances'), 'balance')).to.equal(SUPPLY);

    const records = await net.getAll('/transactions?limit=100', 'transactions');
    expect(records.filter(({ entity_id: id, transfers }) => sum(transfers, 'amount') !== 0n && id !== '0.0.2')).to.eql(
      [],
    );
    expect(records.some((record) => record.token_transfers.length > 2)).to.equal(true);
    for (const token of tokens.map(idOf)) {
      const lines = records.flatMap((record) => record.token_transfers).filter((line) => line.token_id === token);
      for (const { account, balance } of (await net.get(`/tokens/${token}/balances`)).balances) {
        expect(
          sum(
            lines.filter((line) => line.account === account),
            'amount',
          ),
        ).to.equal(BigInt(balance));
      }
    }
  }

  it('after any mix of operations, fees and reverted frames', async () => {
    const scene = await market();
    const outcomes = new Set();
    // The steps build on each other, so they are drawn once and not shrunk.
    for (const one of fc.sample(step, { seed: SEED, numRuns: 120 })) {
      const { status } = await play(scene, one);
      outcomes.add(`${one.name} ${one.reverted ? 'reverted' : 'kept'} ${status}`);
      await check(scene.tokens[one.token]);
    }
    for (const token of scene.tokens) await check(token);
    expect([...outcomes]).to.include.members([
      'transfer kept SUCCESS',
      'transfer reverted SUCCESS',
      'sale kept SUCCESS',
      'wipe kept SUCCESS',
      'mint kept SUCCESS',
      'burn kept SUCCESS',
      'create kept SUCCESS',
    ]);
    await checkRecords(scene.tokens.slice(0, 2));
  });

  /** Four accounts that accept no token without an association or a claim, two tokens with fees, and an NFT. */
  async function community() {
    const users = [net.user(), net.user(), net.user(), net.user()];
    const coin = await net.create({
      fees: [[[3, ZeroAddress, true, false, net.dapp]], [[1, 7, 1, 9, false, net.dapp]]],
    });
    const stock = await net.create({ fees: [[[2, coin, false, false, net.dapp]], [[1, 9, 0, 0, true, net.dapp]]] });
    const nft = await net.create({ nft: true });
    await net.hts('mintToken', nft, 0, ['0x01', '0x02', '0x03', '0x04']);
    for (const [index, user] of users.slice(0, 2).entries()) {
      for (const token of [coin, stock]) await net.hts('transferToken', token, net.dapp, user.address, 400);
      for (const serial of [1, 3]) await net.hts('transferNFT', nft, net.dapp, user.address, serial + index);
    }
    for (const user of users.slice(2))
      await net.send(user.address, 'setUnlimitedAutomaticAssociations', [false], { as: user });
    return { users, tokens: [coin, stock, nft] };
  }

  /** Plays one step, and keeps `pending` (a model of the pending airdrops) up to date. Returns the step's status. */
  async function playAirdrop({ users, tokens }, pending, { name, door, amount, pick, ...picks }) {
    const isOfPending = name === 'claim' || name === 'cancel';
    const fresh = { token: tokens[picks.token], from: users[picks.from], to: users[picks.to] };
    fresh.serial = fresh.token === tokens[2] ? picks.serial : undefined;
    const drop = (isOfPending && [...pending.values()][pick % pending.size]) || fresh;
    const { token, from, to, serial } = drop;
    const as = name === 'claim' ? to : from;
    const status = await (door === 'grpc' && name !== 'dissociate'
      ? as.sdk(transactionFor(name, drop, amount))
      : net.send(HTS, ...callFor(name, drop, amount), { as }).then((done) => done.status));
    const key = `${from.accountId} ${to.accountId} ${idOf(token)} ${serial ?? null}`;
    if (status === 'SUCCESS' && isOfPending) expect(pending.delete(key), key).to.equal(true);
    const waits = async () => !(await net.get(`/accounts/${to.accountId}/tokens?token.id=${idOf(token)}`)).tokens[0];
    if (status === 'SUCCESS' && name === 'airdrop' && (await waits())) pending.set(key, drop);
    return status;
  }

  function transactionFor(name, { token, from, to, serial }, amount) {
    const tokenId = sdk.TokenId.fromString(idOf(token));
    const nftId = serial && new sdk.NftId(tokenId, serial);
    const [senderId, receiverId] = [from, to].map(({ accountId }) => sdk.AccountId.fromString(accountId));
    const id = new sdk.PendingAirdropId({ senderId, receiverId, ...(nftId ? { nftId } : { tokenId }) });
    if (name === 'claim') return new sdk.TokenClaimAirdropTransaction().addPendingAirdropId(id);
    if (name === 'cancel') return new sdk.TokenCancelAirdropTransaction().addPendingAirdropId(id);
    if (name === 'reject') return new sdk.TokenRejectTransaction(nftId ? { nftIds: [nftId] } : { tokenIds: [tokenId] });
    const airdrop = new sdk.TokenAirdropTransaction();
    return nftId
      ? airdrop.addNftTransfer(nftId, senderId, receiverId)
      : airdrop.addTokenTransfer(tokenId, senderId, -amount).addTokenTransfer(tokenId, receiverId, amount);
  }

  function callFor(name, { token, from: { address: from }, to: { address: to }, serial }, amount) {
    if (name === 'dissociate') return ['dissociateToken', [from, token]];
    if (name === 'reject') return ['rejectTokens', serial ? [from, [], [[token, serial]]] : [from, [token], []]];
    if (name !== 'airdrop') return [`${name}Airdrops`, [[[from, to, token, serial ?? 0]]]];
    const amounts = [
      [from, -amount, false],
      [to, amount, false],
    ];
    return ['airdropTokens', [[serial ? [token, [], [[from, to, serial, false]]] : [token, amounts, []]]]];
  }

  it('after any mix of airdrops, claims, cancellations and rejections, over gRPC and from contracts', async () => {
    const scene = await community();
    const [pending, outcomes] = [new Map(), new Set()];
    // Whatever the seed, start with the whole life of an airdrop of a token and of an NFT, through each door.
    const life = ['airdrop', 'cancel', 'airdrop', 'claim', 'reject', 'dissociate'];
    const opening = ['grpc', 'contract'].flatMap((door, from) =>
      [0, 2].flatMap((token) =>
        life.map((name, index) => {
          const holder = index < 4 ? from : 2;
          return { name, door, token, from: holder, to: 2, amount: 20, serial: from + 1, pick: 0 };
        }),
      ),
    );
    for (const one of [...opening, ...fc.sample(airdropStep, { seed: SEED, numRuns: 80 })]) {
      outcomes.add(`${one.name} ${one.door} ${await playAirdrop(scene, pending, one)}`);
      const lists = await Promise.all(
        scene.users.map(({ accountId }) => net.getAll(`/accounts/${accountId}/airdrops/outstanding`, 'airdrops')),
      );
      const listed = lists
        .flat()
        .map((row) => `${row.sender_id} ${row.receiver_id} ${row.token_id} ${row.serial_number}`);
      expect(listed).to.have.members([...pending.keys()]);
    }
    for (const token of scene.tokens) await check(token);
    expect([...outcomes]).to.include.members(
      ['airdrop', 'claim', 'cancel', 'reject'].flatMap((name) => [`${name} grpc SUCCESS`, `${name} contract SUCCESS`]),
    );
    await checkRecords(scene.tokens.slice(0, 2));
  });
});
