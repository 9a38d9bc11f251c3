import { expect } from 'chai';
import { JsonRpcProvider } from 'ethers';
import { createPublicClient, http } from 'viem';
import { hex, startNetwork } from '../methods/network.js';
import { cleanup } from '../support/cleanup.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { ADMIN_KEY, withShorthands } from '../traffic/relays.js';
import { connect, request } from './websocket-client.js';

const BLOCKS = 130;
/** The blocks that are read lie this far apart, so that the relay does not read ahead and each costs its own requests. */
const SPACING = 12;
const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);
const scattered = (from, count) => range(from, count).map((index) => index * SPACING);
const blockCall = (number) => request(number, 'eth_getBlockByNumber', hex(number), false);

describe("a mirror's rate, shared between callers", () => {
  const own = cleanup();
  let net;
  before(async () => {
    net = await startNetwork();
    net.chain.holdBlocks();
    for (const number of scattered(1, BLOCKS)) {
      while (net.chain.cutBlock() < number - 1);
      await net.send(net.accounts[0], { to: net.accounts[1].address });
      net.chain.cutBlock();
    }
    net.chain.releaseBlocks();
  });
  afterEach(() => net.mirror.clearFaults());
  after(() => net.close());

  /** By default, a caller's share is one second's worth of mirror requests. A block takes four. */
  async function start({ rate, ...settings }) {
    const relay = own(
      await net.startRelay({
        MIRROR_NODE_URL: `${net.devnet.mirrorUrl};rate=${rate}`,
        MIRROR_NODE_TIMEOUT: 1000,
        ADMIN_API_KEY: ADMIN_KEY,
        ...settings,
      }),
    );
    const depth = () => relay.metric('rpc_relay_mirror_queue_depth');
    return {
      ...withShorthands(relay),
      depth,
      stranger: own(rpcClient(relay.url, { from: '127.0.0.2' })),
      untilQueued: (count) => until(async () => (await depth()) >= count),
    };
  }

  /** Starts a relay at which a stranger has a backlog of about half a minute. */
  async function behindBacklog(extraCalls = []) {
    const relay = await start({ rate: 15, MIRROR_NODE_TIMEOUT: 40_000 });
    relay.stranger.post([...scattered(2, 90).map(blockCall), ...extraCalls]).catch(() => undefined);
    await relay.untilQueued(80);
    return relay;
  }

  it("serves each of a stranger's calls or refuses it, and wastes no mirror request", async () => {
    // A caller's share is then about 115 mirror requests, or 29 blocks.
    const relay = await start({ rate: 50, MIRROR_NODE_TIMEOUT: 2500 });
    let answers;
    const requests = await net.mirrorCalls(async () => {
      const batches = [scattered(2, 100), scattered(102, 25)].map((numbers) =>
        relay.stranger.post(numbers.map(blockCall)),
      );
      const responses = await Promise.all(batches);
      expect(responses.map(({ status }) => status)).to.eql([200, 200]);
      answers = responses.flatMap(({ json }) => json);
    });
    const served = answers.filter(({ result, id }) => result?.number === hex(id));
    const refused = answers.filter(({ error }) => error);
    expect(served.length).to.be.within(25, 60);
    expect(served.length + refused.length).to.equal(125);
    expect(requests).to.have.length(4 * served.length);
    for (const { error } of refused) {
      expect(error).to.eql({
        code: -32005,
        message: 'rate limit exceeded: too many of your requests are waiting for the mirror node, try again in 2s',
        data: { rate: { backoff_seconds: 2 } },
      });
    }
    expect(await relay.metric('rpc_relay_mirror_queue_refusals_total')).to.equal(refused.length);
    expect(await relay.metric('rpc_relay_mirror_queue_wait_seconds_count')).to.be.above(80);
    expect(await relay.metric('rpc_relay_calls_total', { result: 'failed' })).to.equal(0);
  });

  it("answers a partner's reads while a stranger's backlog is still waiting, on HTTP and WebSocket", async () => {
    const relay = await behindBacklog();
    const socket = own(await connect(relay.url));
    const blocks = await Promise.all([
      relay.call('eth_getBlockByNumber', hex(120 * SPACING), false),
      socket.call('eth_getBlockByNumber', hex(121 * SPACING), false),
    ]);
    expect(blocks.map(({ number }) => number)).to.eql([hex(120 * SPACING), hex(121 * SPACING)]);
    expect(await relay.depth()).to.be.above(70);
  });

  it('does not make a partner wait for the same data that is at the end of a backlog', async () => {
    const relay = await behindBacklog([request('head', 'eth_getBlockByNumber', 'latest', false)]);
    const [last, head] = await Promise.all([
      relay.call('eth_getBlockByNumber', hex(91 * SPACING), false),
      relay.call('eth_blockNumber'),
    ]);
    expect(last.number).to.equal(hex(91 * SPACING));
    expect(Number(head)).to.be.at.least(BLOCKS * SPACING);
    expect(await relay.depth()).to.be.above(70);
  });

  it("does not make a partner wait for the same data behind a stranger's slow responses", async () => {
    const relay = await start({ rate: 10_000, MIRROR_NODE_HTTP_MAX_SOCKETS: 8, MIRROR_NODE_TIMEOUT: 40_000 });
    net.mirror.inject({ delayMs: 5000, path: '/accounts/', count: 6 });
    const balances = range(0, 6).map((id) => request(id, 'eth_getBalance', net.accounts[id].address, 'latest'));
    relay.stranger.post([...balances, blockCall(SPACING)]).catch(() => undefined);
    await relay.untilQueued(1);
    expect((await relay.call('eth_getBlockByNumber', hex(SPACING), false)).number).to.equal(hex(SPACING));
    expect(await relay.depth()).to.equal(1);
  });

  it('shares one read between equally busy callers while its requests are queued', async () => {
    const relay = await start({ rate: 10 });
    const clients = range(1, 20).map((index) => own(rpcClient(relay.url, { from: `127.0.1.${index}` })));
    const requests = await net.mirrorCalls(() =>
      Promise.all(clients.map((client) => client.call('eth_getBlockByNumber', hex(SPACING), false))),
    );
    expect(requests.length).to.be.at.most(5);
  });

  it("answers a traced eth_blockNumber ahead of the same caller's backlog", async () => {
    const relay = await behindBacklog();
    const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
    const { json } = await relay.stranger.post(request(1, 'eth_blockNumber'), { traceparent });
    expect(Number(json.result)).to.be.at.least(BLOCKS * SPACING);
    expect(await relay.depth()).to.be.above(70);
  });

  it("never refuses a transaction that has run, even if its sender's share is full", async () => {
    const relay = await start({ READ_ONLY: false, rate: 100 });
    const { raw, hash } = sign(net.accounts[5], { to: net.accounts[6].address });
    await relay.call('eth_sendRawTransaction', raw);
    const resend = request('resend', 'eth_sendRawTransactionSync', raw);
    const { json } = await relay.post([...scattered(2, 60).map(blockCall), resend]);
    expect(json.at(-2).error.code).to.equal(-32005);
    expect(json.at(-1).result.transactionHash).to.equal(hash);
  });

  it("serves an ethers batch whole, although it exceeds the caller's share and its answers are not cached", async () => {
    const relay = await start({ rate: 50 });
    const provider = new JsonRpcProvider(relay.url, 298, { staticNetwork: true });
    own({ close: () => provider.destroy() });
    const addresses = range(0, 80).map(() => stranger().address);
    const requests = await net.mirrorCalls(async () => {
      expect(await Promise.all(addresses.map((address) => provider.getBalance(address)))).to.eql(Array(80).fill(0n));
    });
    expect(requests).to.have.length(80);
  });

  it('drops the waiting requests of a client that has disconnected', async () => {
    const relay = await start({ rate: 15, MIRROR_NODE_TIMEOUT: 10_000 });
    const requests = await net.mirrorCalls(async () => {
      relay.stranger.post(scattered(2, 30).map(blockCall)).catch(() => undefined);
      await relay.untilQueued(20);
      await relay.stranger.close();
      await until(async () => (await relay.depth()) === 0);
    });
    expect(requests.length).to.be.below(40);
  });

  it('counts a WebSocket and HTTP requests of one address as one caller', async () => {
    const relay = await start({ rate: 1, MIRROR_NODE_TIMEOUT: 10_000 });
    const socket = own(await connect(relay.url, { localAddress: '127.0.0.2' }));
    for (const number of scattered(2, 20)) socket.write(blockCall(number));
    await until(() => socket.received.some(({ error }) => error?.code === -32005));
    const { status, headers, json } = await relay.stranger.post(blockCall(120 * SPACING));
    expect({ status, code: json.error.code }).to.eql({ status: 429, code: -32005 });
    expect(Number(headers['retry-after'])).to.equal(json.error.data.rate.backoff_seconds);
  });

  it('serves a key on the PRIVILEGED tier ahead of many anonymous callers', async () => {
    const relay = await start({ rate: 50, MIRROR_NODE_TIMEOUT: 40_000 });
    const { headers } = await relay.newKey({ tier: 'PRIVILEGED' });
    for (const index of range(0, 10)) {
      const client = own(rpcClient(relay.url, { from: `127.0.1.${index + 1}` }));
      client.post(scattered(2 + 10 * index, 10).map(blockCall)).catch(() => undefined);
    }
    await relay.untilQueued(80);
    const requests = await net.mirrorCalls(async () => {
      const { json } = await relay.post(scattered(110, 5).map(blockCall), headers);
      expect(json.filter(({ result }) => result)).to.have.length(5);
    });
    // The key's 20 requests would come with 200 of the others' if all had the same weight.
    expect(requests.length).to.be.below(70);
  });

  const clients = {
    'ethers, which batches its calls': (url) => ethersReader(url, 10),
    'ethers without batches': (url) => ethersReader(url, 1),
    viem: (url) => (number) => createPublicClient({ transport: http(url) }).getBlock({ blockNumber: BigInt(number) }),
  };
  function ethersReader(url, batchMaxCount) {
    const provider = new JsonRpcProvider(url, 298, { staticNetwork: true, batchMaxCount });
    own({ close: () => provider.destroy() });
    return (number) => provider.getBlock(number);
  }
  for (const [name, readerOf] of Object.entries(clients)) {
    it(`refuses in a way that is retried by ${name}`, async () => {
      const relay = await start({ rate: 100 });
      const numbers = scattered(2, 55);
      const blocks = await Promise.all(numbers.map(readerOf(relay.url)));
      expect(blocks.map(({ number }) => Number(number))).to.eql(numbers);
      expect(await relay.metric('rpc_relay_mirror_queue_refusals_total')).to.be.above(0);
    });
  }
});
