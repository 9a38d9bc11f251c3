import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { until } from '../support/until.js';
import { useNetwork } from './network.js';

const times = (count, work) => Promise.all(Array.from({ length: count }, work));

describe('mirror calls', () => {
  const net = useNetwork();
  const ownForAll = cleanup(after);
  let block, redis;
  const senders = [];

  before(async () => {
    redis = ownForAll(await startRedis());
    for (let count = 0; count < 100; count++) senders.push(net.chain.createAccount());
    block = await net.inOneBlock(async () => {
      for (const [index, sender] of senders.entries()) await net.send(sender, { to: senders.at(index - 1).address });
    });
  });

  it('are as many for 100 clients as for one, and under 10, for a new block of 100 senders', async () => {
    const alone = net.own(await net.startRelay());
    const forOne = await net.mirrorCalls(() => alone.call('eth_getBlockByNumber', block, true));
    let answers;
    const forAll = await net.mirrorCalls(async () => {
      answers = await times(100, (_, index) => net.relay.call('eth_getBlockByNumber', block, index % 2 === 0));
    });
    expect(forOne).to.have.length(4);
    expect(forAll).to.have.members(forOne);
    expect(answers[0].transactions.map(({ from }) => from)).to.deep.equal(senders.map(({ address }) => address));
  });

  it("are none for that block's receipts, transactions and logs afterwards", async () => {
    const { transactions, hash: blockHash } = await net.relay.call('eth_getBlockByNumber', block, false);
    const calls = await net.mirrorCalls(async () => {
      const receipts = await Promise.all(transactions.map((hash) => net.relay.call('eth_getTransactionReceipt', hash)));
      expect(receipts).to.have.length(100);
      expect(await net.relay.call('eth_getBlockReceipts', blockHash)).to.deep.equal(receipts);
      await net.relay.call('eth_getTransactionByHash', transactions[7]);
      await net.relay.call('eth_getLogs', { blockHash });
    });
    expect(calls).to.deep.equal([]);
  });

  const equalReads = {
    eth_getBalance: () => [senders[0].address, 'latest'],
    eth_getTransactionCount: () => [senders[0].address, 'latest'],
    eth_call: () => [{ to: senders[0].address }, 'latest'],
    eth_blockNumber: () => [],
  };
  for (const [method, params] of Object.entries(equalReads)) {
    it(`are one for 200 of ${method} at once`, async () => {
      // Batches arrive whole, so that no pause of the machine can split the burst.
      const relay = net.own(await net.startRelay({ BATCH_REQUESTS_MAX_SIZE: '200' }));
      const batch = Array.from({ length: 200 }, (_, id) => ({ jsonrpc: '2.0', id, method, params: params() }));
      let answers;
      expect(await net.mirrorCalls(async () => (answers = (await relay.post(batch)).json))).to.have.length(1);
      expect(answers.filter((answer) => 'result' in answer)).to.have.length(200);
    });
  }

  it('are one for the header, on a replica whose peer has built the block', async () => {
    const [first, second] = (await times(2, () => net.startRelay({ REDIS_URL: redis.url }))).map(net.own);
    const built = await first.call('eth_getBlockByNumber', block, true);
    await until(async () => (await redis.client.keys('*:block:*')).length === 1);
    const calls = await net.mirrorCalls(async () =>
      expect(await second.call('eth_getBlockByNumber', block, true)).to.deep.equal(built),
    );
    expect(calls).to.deep.equal([`GET /api/v1/blocks/${Number(block)}`]);
  });

  it('take the place of a Redis that holds nonsense or is gone', async () => {
    const failing = net.own(await startRedis());
    const [first, second] = (await times(2, () => net.startRelay({ REDIS_URL: failing.url }))).map(net.own);
    const expected = await net.relay.call('eth_getBlockByNumber', block, true);
    await failing.client.set(`hbar-relay:v1:298:block:${expected.hash}`, '{"header":');
    expect(await first.call('eth_getBlockByNumber', block, true)).to.deep.equal(expected);
    await failing.stop();
    expect(await second.call('eth_getBlockByNumber', block, true)).to.deep.equal(expected);
  });
});
