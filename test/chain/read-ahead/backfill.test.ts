import { expect } from 'chai';
import { alteringMirror } from '../../methods/altering-mirror.js';
import { hex, startNetwork } from '../../methods/network.js';
import { cleanup } from '../../support/cleanup.js';
import { rpcClient } from '../../support/rpc-client.js';
import { until } from '../../support/until.js';
import { atATime, backfill, numbersFrom, readBatch, readBlock } from './indexer.js';

const SETTLED_MS = 301_000;
/** Blocks 100 to 299 are read. Every second one has a log. */
const NUMBERS = numbersFrom(100, 200);
/** Most of these calls are made before the relay has recognised a sequence. Read one by one, the blocks take over 600. */
const FEW_CALLS = 48;

const swapped = (numbers, distance) => numbers.map((_, index) => numbers[index ^ distance] ?? numbers[index]);
const hashesOf = ({ transactions }) => transactions.map(({ hash }) => hash);

describe('reading ahead', () => {
  const own = cleanup();
  const shared = cleanup(after);
  const hashes = new Map();
  let net, transfer;

  /** Adds a block with this many token transfers, which need no signature and so are quick to make. */
  function addBlock(transfers) {
    const made = numbersFrom(0, transfers).map(() => net.chain.transferToken(transfer).hash);
    const number = net.chain.cutBlock();
    hashes.set(number, made);
    return number;
  }

  before(async () => {
    net = shared(await startNetwork());
    const parties = { from: net.accounts[0].address, to: net.accounts[1].address, amount: 1n };
    transfer = { ...parties, tokenId: net.chain.transferToken(parties).tokenId };
    net.chain.holdBlocks();
    while (addBlock(0) < 99);
    for (const number of NUMBERS) {
      if (number % 8 === 0) {
        const { hash } = await net.invoke('note', [1, 2]);
        hashes.set(net.chain.cutBlock(), [hash]);
      } else addBlock(number % 2 === 0 ? 1 : 0);
    }
    while (addBlock(0) < 320);
  });
  afterEach(() => net.mirror.clearFaults());

  const startRelay = async (settings) => own(await net.startRelay(settings));
  function expectRight(blocks, numbers) {
    expect(blocks.map(hashesOf)).to.eql(numbers.map((number) => hashes.get(number)));
  }
  const tenAtATime = async (relay, numbers) => (await backfill(relay, numbers)).map(({ block }) => block);

  const followedBy = (more) => (relay, numbers) =>
    atATime(10, numbers, async (number) => {
      const block = await relay.call('eth_getBlockByNumber', hex(number), true);
      expect([...new Set(await more(relay, block))]).to.eql(hashesOf(block));
      return block;
    });
  const transactionHashes = (items) => items.map(({ transactionHash }) => transactionHash);

  const readers = {
    'upwards, with eth_getTransactionReceipt': [
      NUMBERS,
      followedBy(async (relay, block) =>
        transactionHashes(await atATime(1, hashesOf(block), (hash) => relay.call('eth_getTransactionReceipt', hash))),
      ),
    ],
    'downwards, with eth_getLogs by block hash': [
      NUMBERS.toReversed(),
      followedBy(async (relay, { hash }) => transactionHashes(await relay.call('eth_getLogs', { blockHash: hash }))),
    ],
    'out of order': [swapped(NUMBERS, 5), tenAtATime],
    'upwards and downwards at once': [NUMBERS.map((_, at) => (at % 2 ? 299 - (at >> 1) : 100 + at / 2)), tenAtATime],
    'in shuffled batches': [
      NUMBERS.map((number) => number - (number % 100) + ((37 * number + 50) % 100)),
      async (relay, numbers) =>
        (await Promise.all([readBatch(relay, numbers.slice(0, 100)), readBatch(relay, numbers.slice(100))])).flat(),
    ],
  };
  for (const [how, [numbers, read]] of Object.entries(readers)) {
    it(`takes few mirror calls for new blocks that are read ${how}`, async () => {
      const relay = await startRelay();
      const calls = await net.mirrorCalls(async () => expectRight(await read(relay, numbers), numbers));
      expect(calls.length, calls.join('\n')).to.be.at.most(FEW_CALLS);
    });
  }

  it('reads scattered blocks by themselves', async () => {
    const relay = await startRelay();
    const numbers = numbersFrom(100, 8, 24);
    const calls = await net.mirrorCalls(async () => expectRight(await readBatch(relay, numbers), numbers));
    expect(calls).to.have.length(4 * numbers.length);
    expect(calls.filter((call) => call.includes('block.number'))).to.eql([]);
  });

  for (const [what, path] of Object.entries({
    headers: /blocks\?block\.number/,
    'exchange rates': /exchangerate\?timestamp/,
    logs: /results\/logs/,
  })) {
    it(`serves every block when the mirror refuses to give ${what} ahead`, async () => {
      const relay = await startRelay();
      const numbers = NUMBERS.slice(0, 20);
      net.mirror.inject({ status: 400, path });
      const calls = await net.mirrorCalls(async () => expectRight(await readBatch(relay, numbers), numbers));
      expect(calls.length, 'the blocks were read one by one').to.be.above(numbers.length);
    });
  }

  it('gives up on a range that hangs, in time to read the block alone', async () => {
    const relay = await startRelay({ SERVER_REQUEST_TIMEOUT_MS: 3000 });
    const numbers = NUMBERS.slice(0, 10);
    net.mirror.inject({ fail: 'hang', path: /results\/logs/ });
    expectRight(await readBatch(relay, numbers), numbers);
  });

  it('does not take blocks for empty when a lagging replica ends a list early', async () => {
    const mirror = own(await alteringMirror(net.mirror.url));
    const relay = await startRelay({ MIRROR_NODE_URL: mirror.url });
    mirror.once(/^contracts\/results\/logs/, ({ json }) => void json.logs.splice(3));
    const numbers = NUMBERS.slice(0, 24);
    expectRight(await readBatch(relay, numbers), numbers);
  });

  it('does not take new blocks for empty when no later block reveals that the logs were lagging', async () => {
    const mirror = own(await alteringMirror(net.mirror.url));
    const relay = await startRelay({ MIRROR_NODE_URL: mirror.url });
    // Block 296 has the last contract call. Only block 298, with a token transfer, follows it in this page of headers.
    mirror.alter = ({ json }) => {
      if (json.logs) json.logs = json.logs.filter((log) => Number(log.block_number) <= 296);
    };
    const [duringLag, afterLag] = [numbersFrom(280, 17), numbersFrom(297, 3)];
    expectRight(await readBatch(relay, duringLag), duringLag);
    mirror.alter = () => undefined;
    expectRight(await readBatch(relay, afterLag), afterLag);
  });

  it("waits in its caller's queue, and does not make another caller wait there", async () => {
    const relay = await startRelay({ MIRROR_NODE_URL: `${net.mirror.url};rate=20`, MIRROR_NODE_TIMEOUT: 60_000 });
    const stranger = own(rpcClient(relay.url, { from: '127.0.0.2' }));
    const depth = () => relay.metric('rpc_relay_mirror_queue_depth');
    const backlog = numbersFrom(1, 70).map((id) => ({
      jsonrpc: '2.0',
      id,
      method: 'eth_getBlockByNumber',
      params: [hex(1000 * id), false],
    }));
    stranger.post(backlog).catch(() => undefined);
    await until(async () => (await depth()) > 55);
    const before = await depth();
    const numbers = NUMBERS.slice(0, 20);
    let isStrangerServed = false;
    readBatch(stranger, numbers).then(
      () => (isStrangerServed = true),
      () => undefined,
    );
    await until(async () => (await depth()) < before);

    expectRight(await readBatch(relay, numbers.slice(0, 10)), numbers.slice(0, 10));
    expect(await depth()).to.be.above(25);
    expect(isStrangerServed).to.equal(false);
  });

  it('takes no more calls than before for a client that follows the newest block', async () => {
    const relay = await startRelay();
    const follow = async () => {
      const number = addBlock(1);
      expectRight([(await readBlock(relay, number)).block], [number]);
      expect(await relay.call('eth_getBlockByNumber', hex(number + 1), true)).to.equal(null);
    };
    await atATime(1, numbersFrom(0, 3), follow);
    expect(await net.mirrorCalls(() => atATime(1, numbersFrom(0, 10), follow))).to.have.length(5 * 10);
  });

  it('reads only a few pages ahead when blocks are busy', async () => {
    const numbers = numbersFrom(0, 40).map(() => addBlock(30));
    const relay = await startRelay();
    await relay.call('eth_getBlockByNumber', hex(numbers[0] - 1), false);
    const first = numbers.slice(0, 10);
    const calls = await net.mirrorCalls(async () => expectRight(await readBatch(relay, first), first));
    expect(calls.filter((call) => call.includes('/logs')).length).to.be.within(3, 7);
    expectRight(await readBatch(relay, numbers), numbers);
  });

  it('keeps old blocks that were read in sequence out of the response cache', async () => {
    net.devnet.controls.advanceClock(SETTLED_MS);
    const relay = await startRelay();
    const numbers = NUMBERS.slice(0, 50);
    await readBatch(relay, numbers);
    expect(await net.mirrorCalls(() => readBatch(relay, numbers, 'eth_getBlockReceipts'))).to.eql([]);
    // One entry for each block, and none for the two responses about it.
    expect(await relay.metric('rpc_relay_cache')).to.equal(numbers.length);
  });
});
