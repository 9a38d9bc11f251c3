import { expect } from 'chai';
import { ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { HBAR } from '../harness.js';
import { HTS, tokenStruct } from './abi.js';
import { idOf, openKit } from './kit.js';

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
      return net.send(HTS, 'createFungibleToken', [tokenStruct(from), 1, 0], { by: from, how, value: 10n * HBAR });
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
    expect(sum(await net.getAll('/balances?limit=100', 'balances'), 'balance')).to.equal(SUPPLY);

    // The records tell the same story as the balances.
    const records = await net.getAll('/transactions?limit=100', 'transactions');
    expect(records.filter(({ entity_id: id, transfers }) => sum(transfers, 'amount') !== 0n && id !== '0.0.2')).to.eql(
      [],
    );
    expect(records.some((record) => record.token_transfers.length > 2)).to.equal(true);
    for (const token of scene.tokens.slice(0, 2).map(idOf)) {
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
  });
});
