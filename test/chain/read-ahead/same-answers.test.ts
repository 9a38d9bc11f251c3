import { expect } from 'chai';
import fc from 'fast-check';
import { hex, startNetwork } from '../../methods/network.js';
import { cleanup } from '../../support/cleanup.js';
import { GAS_PRICE, sign } from '../../support/wallet.js';
import { atATime, numbersFrom } from './indexer.js';

const SETTLED_MS = 301_000;
const BLOCKS = 48;
/** A client that reads every sixth block, one after another, is not taken for an indexer. */
const SPACING = 6;
/** High enough for every exchange rate below. */
const price = 4n * GAS_PRICE;

const step = fc.record({
  kind: fc.constantFrom('note', 'token', 'token', 'native', 'revert', 'duplicate', 'replay', 'rejected', 'rate'),
  count: fc.oneof({ arbitrary: fc.nat(3), weight: 5 }, { arbitrary: fc.integer({ min: 99, max: 130 }), weight: 1 }),
  pick: fc.nat(999),
  flag: fc.boolean(),
});
const blockPlan = fc.record({ steps: fc.array(step, { maxLength: 2 }), gapMs: fc.constantFrom(0, 2000, 2000, 90_000) });
const fault = fc.record({
  how: fc.constantFrom({ status: 500 }, { status: 429 }, { fail: 'reset' }, { fail: 'garbage' }, { delayMs: 30 }),
  path: fc.constantFrom('/blocks', '/contracts/results?', '/logs', '/network/fees', '/network/exchangerate'),
});
const reader = fc.record({
  start: fc.nat(BLOCKS - 1),
  length: fc.integer({ min: 3, max: BLOCKS }),
  isDownwards: fc.boolean(),
  /** Each request is overtaken by up to this many others. */
  disorder: fc.nat(15),
  concurrency: fc.integer({ min: 1, max: 20 }),
});
const scenario = fc.record({
  blocks: fc.array(blockPlan, { minLength: BLOCKS, maxLength: BLOCKS }),
  readings: fc.array(
    fc.record({
      readers: fc.array(reader, { minLength: 1, maxLength: 3 }),
      faults: fc.array(fault, { maxLength: 3 }),
      immature: fc.array(fc.nat(999), { maxLength: 3 }),
    }),
    { minLength: 2, maxLength: 2 },
  ),
  indexes: fc.constantFrom('contiguous', 'mirror'),
  isOlderMirror: fc.boolean(),
  isSettled: fc.boolean(),
});

/** Everything that the relay says about a block. */
async function answersAbout(relay, number) {
  const block = await relay.call('eth_getBlockByNumber', hex(number), true);
  const [receipts, logs] = await Promise.all([
    relay.call('eth_getBlockReceipts', hex(number)),
    relay.call('eth_getLogs', { blockHash: block.hash }),
  ]);
  return { block, receipts, logs };
}

describe('a relay that reads ahead', () => {
  const own = cleanup(after);
  let net, olderMirror;
  before(async () => {
    net = own(await startNetwork());
    olderMirror = await net.devnet.controls.addMirror({ older: true });
    net.chain.holdBlocks();
    // The first scenario then lies across two pages of headers.
    while (net.chain.cutBlock() < 70);
  });

  async function play({ kind, count, pick, flag }, signed) {
    const [from, to] = [net.accounts[pick % 3], net.accounts[3].address];
    const earlier = signed[pick % signed.length];
    if (kind === 'token') net.chain.transferToken({ from: from.address, to, amount: 1n, listed: flag });
    else if (kind === 'native') net.chain.createAccount();
    // Only two rates, so that the price often returns to an earlier value.
    else if (kind === 'rate') net.chain.setExchangeRate(pick % 2 ? 6 : 12, flag ? { afterMs: 5 * pick } : {});
    else if (kind === 'duplicate' && earlier) net.chain.duplicateRecord(earlier.hash, { indexed: flag });
    else if (kind === 'replay' && earlier) await net.chain.submitEthereum(earlier.raw);
    else if (kind === 'rejected') net.chain.duplicateRecord(sign(from, { to, nonce: 10_000 + pick }).raw);
    else if (kind === 'revert') signed.push(await net.invoke('fail', [0], { from, price }));
    else signed.push(await net.invoke('note', [pick, count], { from, price }));
  }

  /** Each relay is asked only for blocks that are far apart, so it reads each block by itself. */
  async function readOneByOne(numbers, settings) {
    const expected = new Map();
    await atATime(4, numbersFrom(0, SPACING), async (offset) => {
      const relay = await net.startRelay(settings);
      const share = numbers.filter((number) => number % SPACING === offset);
      try {
        for (const number of share) expected.set(number, await answersAbout(relay, number));
      } finally {
        await relay.close();
      }
    });
    return expected;
  }

  async function check({ blocks, readings, indexes, isOlderMirror, isSettled }) {
    const [numbers, signed] = [[], []];
    for (const { steps, gapMs } of blocks) {
      for (const one of steps) await play(one, signed);
      numbers.push(net.chain.cutBlock());
      net.devnet.controls.advanceClock(gapMs);
    }
    if (isSettled) net.devnet.controls.advanceClock(SETTLED_MS);
    const mirror = isOlderMirror ? olderMirror : net.mirror;
    const settings = { MIRROR_NODE_URL: mirror.url, TRANSACTION_INDEXES: indexes };
    const hasReadAhead = () => mirror.requests().some((request) => request.includes('block.number'));
    mirror.resetRequests();
    const expected = await readOneByOne(numbers, settings);
    expect(hasReadAhead()).to.equal(false);

    for (const { readers, faults, immature } of readings) {
      const relay = await net.startRelay(settings);
      for (const { how, path } of faults) mirror.inject({ ...how, path });
      for (const pick of immature) if (signed.length > 0) mirror.makeImmature(signed[pick % signed.length].hash, 1);
      const read = ({ start, length, isDownwards, disorder, concurrency }) => {
        const range = (isDownwards ? numbers.toReversed() : numbers)
          .slice(Math.min(start, BLOCKS - length))
          .slice(0, length);
        const order = [...range.keys()].sort((a, b) => (a ^ disorder) - (b ^ disorder));
        return atATime(concurrency, order, async (index) => {
          expect(await answersAbout(relay, range[index])).to.eql(expected.get(range[index]));
        });
      };
      await Promise.all(readers.map(read)).finally(() => relay.close());
      mirror.clearFaults();
    }
    expect(hasReadAhead()).to.equal(true);
  }

  it('gives the answers of a relay that reads one block at a time, whatever the records, order and faults', async function () {
    this.timeout(0);
    const [seed, numRuns] = [Number(process.env.SEED ?? 29), Number(process.env.RUNS ?? 2)];
    await fc.assert(fc.asyncProperty(scenario, check), { seed, numRuns, endOnFailure: true });
  });
});
