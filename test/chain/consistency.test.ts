import { expect } from 'chai';
import fc from 'fast-check';
import { expectConsistent } from '../methods/expect-consistent.js';
import { NOTE, hex, startNetwork, word } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { sign } from '../support/wallet.js';

const step = fc.record({
  kind: fc.constantFrom('note', 'note', 'native', 'transfer', 'revert', 'token', 'duplicate', 'replay', 'rejected'),
  /** Up to more than a page of logs. */
  count: fc.oneof({ arbitrary: fc.nat(3), weight: 9 }, { arbitrary: fc.integer({ min: 99, max: 130 }), weight: 1 }),
  pick: fc.nat(999),
  flag: fc.boolean(),
  immature: fc.nat(5).map((roll) => roll === 0),
});
const chains = fc.array(fc.array(step, { maxLength: 7 }), { minLength: 5, maxLength: 7 });

describe('a random chain with duplicate, immature and synthetic records', () => {
  const own = cleanup(after);
  let net, older;
  before(async () => {
    net = own(await startNetwork());
    older = await net.devnet.controls.addMirror({ older: true });
  });

  /** Gives the hash and its count of logs, if the step must show in its block. */
  async function play({ kind, count, pick, flag }, signed) {
    const [from, to] = [net.accounts[pick % 3], net.accounts[3].address];
    const earlier = signed[pick % signed.length];
    if (kind === 'token')
      return { logs: 1, ...net.chain.transferToken({ from: from.address, to, amount: 1n, listed: flag }) };
    if (kind === 'native') return void net.chain.createAccount();
    if (kind === 'duplicate' && earlier) return void net.chain.duplicateRecord(earlier.hash, { indexed: flag });
    if (kind === 'replay' && earlier) return void (await net.chain.submitEthereum(earlier.raw));
    if (kind === 'rejected')
      return void net.chain.duplicateRecord(sign(from, { to, nonce: 10_000 + pick }).raw, { indexed: flag });

    const fields = { from, type: pick % 3 };
    const sent = await (kind === 'note'
      ? net.invoke('note', [pick % 2, count], fields)
      : kind === 'revert'
        ? net.invoke('fail', [0], fields)
        : net.send(from, { to, type: fields.type }));
    signed.push(sent);
    return { ...sent, logs: kind === 'note' ? count : 0 };
  }

  async function check(plan) {
    const [blocks, signed] = [[], []];
    for (const steps of plan) {
      const shown = [];
      const number = await net.inOneBlock(async () => {
        for (const one of steps) {
          const made = await play(one, signed);
          if (made) shown.push(made);
          if (made && one.immature) net.mirror.makeImmature(made.hash, one.flag ? 2 : undefined);
        }
      });
      blocks.push({ number, shown });
    }

    await checkContiguous(blocks, net.mirror).finally(() => net.mirror.clearFaults());
    await checkContiguous(blocks, older);
    for (const mirror of [net.mirror, older]) await checkAsMirror(blocks, mirror);
  }

  /** Each kind of question goes to a relay of its own, so that none is answered from another's cache. */
  async function withRelays(settings, work) {
    const relays = await Promise.all([1, 2, 3].map(() => net.startRelay(settings)));
    await work(...relays).finally(() => Promise.all(relays.map((relay) => relay.close())));
  }
  const rangeOf = (blocks) => ({ fromBlock: blocks[0].number, toBlock: blocks.at(-1).number });

  const checkContiguous = (blocks, mirror) =>
    withRelays({ MIRROR_NODE_URL: mirror.url }, async (byBlock, byHash, bySearch) => {
      const all = [];
      for (const { number, shown } of blocks) {
        const { block, receipts, logs } = await expectConsistent(byBlock, number);
        expect(receipts.map(({ transactionHash, logs }) => [transactionHash, logs.length])).to.deep.equal(
          shown.map(({ hash, logs }) => [hash, logs]),
        );
        for (const [index, { hash }] of [...shown.entries()].reverse()) {
          expect(await byHash.call('eth_getTransactionReceipt', hash)).to.deep.equal(receipts[index]);
          expect(await byHash.call('eth_getTransactionByHash', hash)).to.deep.equal(block.transactions[index]);
        }
        all.push(...logs);
      }
      // The narrow search goes first, while the relay knows no log's position.
      expect(
        await bySearch.call('eth_getLogs', { ...rangeOf(blocks), address: net.probe.address, topics: [NOTE, word(1)] }),
      ).to.deep.equal(all.filter(({ topics }) => topics[0] === NOTE && topics[1] === word(1)));
      expect(await bySearch.call('eth_getLogs', rangeOf(blocks))).to.deep.equal(all);
    });

  const checkAsMirror = (blocks, mirror) =>
    withRelays({ MIRROR_NODE_URL: mirror.url, TRANSACTION_INDEXES: 'mirror' }, async (byBlock, byHash, bySearch) => {
      const get = async (path) => (await fetch(`${mirror.url}/api/v1/contracts/results/${path}`)).json();
      const all = [];
      for (const { number, shown } of blocks) {
        const receipts = await byBlock.call('eth_getBlockReceipts', number);
        expect(receipts.map(({ transactionHash }) => transactionHash)).to.deep.equal(shown.map(({ hash }) => hash));
        for (const receipt of receipts) {
          const { transactionHash: hash, transactionIndex, logs } = receipt;
          const recorded = logs.length > 0 && (await get(`logs?transaction.hash=${hash}&order=asc&limit=1`)).logs[0];
          if (recorded) expect(logs[0]).to.include({ transactionIndex, logIndex: hex(recorded.index) });
          if (receipt.status === '0x1') {
            expect(transactionIndex).to.equal(hex((recorded || (await get(hash))).transaction_index));
          }
          expect(await byHash.call('eth_getTransactionReceipt', hash)).to.deep.equal(receipt);
          const transaction = await byBlock.call('eth_getTransactionByBlockNumberAndIndex', number, transactionIndex);
          expect(transaction).to.include({ hash, transactionIndex });
          all.push(...logs);
        }
      }
      const undated = (log) => ({ ...log, blockTimestamp: undefined });
      expect((await bySearch.call('eth_getLogs', rangeOf(blocks))).map(undated)).to.deep.equal(all.map(undated));
    });

  it('shows every transaction once, with a receipt and logs that agree with its block and a search, under either numbering', async function () {
    this.timeout(0);
    const [seed, numRuns] = [Number(process.env.SEED ?? 296), Number(process.env.RUNS ?? 4)];
    await fc.assert(fc.asyncProperty(chains, check), { seed, numRuns, endOnFailure: true });
  });

  it('shows the whole of a block of many pages', async () => {
    const [alice, bob] = net.accounts;
    const hashes = [];
    const number = await net.inOneBlock(async () => {
      for (let count = 0; count < 300; count++) hashes.push((await net.send(alice, { to: bob.address })).hash);
    });
    const { block } = await expectConsistent(own(await net.startRelay()), number);
    expect(block.transactions.map(({ hash }) => hash)).to.deep.equal(hashes);
    expect(block.gasUsed).to.equal(hex(300 * 21_000));
  });
});
