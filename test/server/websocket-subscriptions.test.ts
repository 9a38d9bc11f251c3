import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { ContractFactory, Wallet, WebSocketProvider, id as topicOf, zeroPadValue } from 'ethers';
import sinon from 'sinon';
import { createPublicClient, webSocket } from 'viem';
import { Blocks } from '../../src/chain/blocks/blocks.js';
import { refused } from '../../src/rpc/errors.js';
import { startRedis } from '../support/redis.js';
import { compile } from '../support/solidity.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { request, socketFixture } from './websocket-client.js';

const TRANSFER = topicOf('Transfer(address,address,uint256)');
const numbersOf = (headers) => headers.map(({ number }) => Number(number));
const runFrom = (first, length) => Array.from({ length }, (_, offset) => first + offset);

describe('WebSocket subscriptions', () => {
  const fixture = socketFixture();
  const { open, own, start } = fixture;
  let chain, mirror, from, to;
  before(() => {
    ({ chain, mirror } = fixture.devnet.controls);
    [from, to] = fixture.devnet.accounts.map(({ accountId }) => accountId);
  });
  const moveToken = (fields) => chain.transferToken({ from, to, amount: 1n, ...fields });
  const untilBlock = (client, id, number) => until(() => numbersOf(client.events(id)).includes(number));
  const transfer = () => sign(chain.createAccount(), { to: fixture.devnet.accounts[1].address, value: 10n ** 10n });

  it('gives two ids for newHeads twice, and cancels them separately', async () => {
    const [client, other] = [await open(), await open()];
    const [first, second] = [await client.subscribe('newHeads'), await client.subscribe('newHeads')];
    expect(first)
      .to.match(/^0x[0-9a-f]{32}$/)
      .and.not.equal(second);
    const number = chain.cutBlock();
    await untilBlock(client, first, number);

    expect(await other.call('eth_unsubscribe', first)).to.equal(false);
    expect(await client.call('eth_unsubscribe', first)).to.equal(true);
    expect(await client.call('eth_unsubscribe', first)).to.equal(false);
    const seen = client.events(first);
    await untilBlock(client, second, chain.cutBlock());
    expect(client.events(first)).to.deep.equal(seen);
    expect(await client.call('eth_getBlockByNumber', seen[0].number, false)).to.include(seen[0]);
  });

  it('gives whole blocks with includeTransactions', async () => {
    const client = await open();
    const id = await client.subscribe('newHeads', { includeTransactions: true });
    await client.call('eth_sendRawTransaction', transfer().raw);
    const block = await until(() => client.events(id).find(({ transactions }) => transactions.length > 0));
    expect(block).to.deep.equal(await client.call('eth_getBlockByHash', block.hash, true));
  });

  it('gives the logs that eth_getLogs gives, and none from before', async () => {
    const client = await open();
    const [a, b, c] = [moveToken(), moveToken(), moveToken()];
    await client.subscribe('newHeads');
    await client.call('eth_blockNumber');
    moveToken({ tokenId: a.tokenId });
    const fromBlock = `0x${(chain.cutBlock() + 1).toString(16)}`;

    const receiver = fixture.devnet.accounts[2];
    const filters = [
      {},
      { address: [a.tokenAddress, b.tokenAddress] },
      { address: c.tokenAddress, topics: [TRANSFER] },
      { topics: [null, null, zeroPadValue(receiver.address, 32)] },
      { topics: [topicOf('Other()')] },
    ];
    const ids = await Promise.all(filters.map((filter) => client.subscribe('logs', filter)));
    for (const { tokenId } of [a, b, c]) moveToken({ tokenId });
    moveToken({ tokenId: a.tokenId, to: receiver.accountId });
    await client.untilEvents(ids[0], 4);

    const expected = await Promise.all(filters.map((filter) => client.call('eth_getLogs', { ...filter, fromBlock })));
    expect(expected.map(({ length }) => length)).to.deep.equal([4, 3, 1, 1, 0]);
    expect(ids.map(client.events)).to.deep.equal(expected);
  });

  it('leaves no gap and repeats nothing after a mirror outage, and spares a newcomer the backlog', async () => {
    const client = await open();
    const [heads, logs] = [await client.subscribe('newHeads'), await client.subscribe('logs')];
    mirror.inject({ status: 500, count: Infinity });
    await until(() => fixture.relay.logs.some(({ msg }) => msg === 'Subscriptions are held up'));
    expect((await client.error('eth_subscribe', 'newHeads')).code).to.equal(-32002);
    const hashes = [moveToken().hash];
    for (let count = 0; count < 45; count++) chain.cutBlock();
    hashes.push(moveToken().hash);
    const last = chain.cutBlock();

    // Blocks come back before their contents do.
    mirror.clearFaults();
    mirror.inject({ status: 500, path: '/contracts/results', count: Infinity });
    const late = await until(() => client.subscribe('newHeads'));
    mirror.clearFaults();
    await untilBlock(client, late, chain.cutBlock());

    const numbers = numbersOf(client.events(heads));
    expect(numbers).to.deep.equal(runFrom(numbers[0], numbers.length)).and.have.length.above(47);
    expect(client.events(logs).map((log) => log.transactionHash)).to.deep.equal(hashes);
    expect(numbersOf(client.events(late))[0]).to.be.above(last);
  });

  it('closes with 1011 rather than pass over a block that cannot be read', async () => {
    const client = await open();
    await client.subscribe('logs');
    const stub = sinon.stub(Blocks.prototype, 'of').rejects(refused('the block is too large'));
    own({ close: () => stub.restore() });
    chain.cutBlock();
    expect(await client.closed).to.deep.equal({ code: 1011, reason: 'the block is too large' });
  });

  it('holds notifications back until a slow batch has given the id', async () => {
    const [client, witness] = [await open(), await open()];
    const heads = await witness.subscribe('newHeads');
    mirror.inject({ fail: 'hang', path: '/accounts/', count: Infinity });
    client.write([request(1, 'eth_subscribe', 'newHeads'), request(2, 'eth_getBalance', stranger().address)]);
    await until(() => mirror.requests().some((line) => line.includes('/accounts/')));
    await witness.subscribe('logs');
    await witness.subscribe('logs');
    const number = chain.cutBlock();
    await untilBlock(witness, heads, number);
    expect(client.received).to.deep.equal([]);

    mirror.clearFaults();
    const [{ result: id }] = await until(() => client.received[0]);
    await untilBlock(client, id, number);
  });

  it('serves 1,000 subscriptions with one read of a block, and stops polling when they have gone', async () => {
    const clients = await Promise.all(runFrom(0, 10).map(() => open()));
    const ids = await Promise.all(
      clients.map((client) => Promise.all(runFrom(0, 100).map(() => client.subscribe('logs')))),
    );
    mirror.resetRequests();
    moveToken();
    await until(() => clients.every((client, index) => ids[index].every((id) => client.events(id).length === 1)));
    const reads = mirror.requests().filter((line) => line.includes('/results/logs'));
    expect(reads)
      .to.deep.equal([...new Set(reads)])
      .and.have.length.above(0);

    for (const client of clients) client.close();
    await until(async () => {
      mirror.resetRequests();
      await sleep(700);
      return !mirror.requests().some((line) => line.includes('/blocks'));
    });
  });

  it("announces another replica's pending transactions, as hashes or in full, from the subscription on", async () => {
    const { url } = own(await startRedis());
    const [one, two] = await Promise.all([start({ REDIS_URL: url }), start({ REDIS_URL: url })]);
    const client = await open(two.url);
    const [early, late] = [transfer(), transfer()];
    const hashes = await client.subscribe('newPendingTransactions');
    await one.call('eth_sendRawTransaction', early.raw);
    const full = await client.subscribe('newPendingTransactions', true);
    await one.call('eth_sendRawTransaction', late.raw);

    expect(await client.untilEvents(hashes, 2)).to.deep.equal([early.hash, late.hash]);
    const [transaction] = await client.untilEvents(full, 1);
    expect(transaction).to.include({ hash: late.hash, nonce: '0x0', blockNumber: null });
  });

  it("does not make a subscription wait behind another subscriber's mirror requests", async () => {
    const { chain } = fixture.devnet.controls;
    // Every twelfth block, so that the relay does not read ahead and each block costs its own mirror requests.
    const blocks = Array.from({ length: 480 }, () => `0x${chain.cutBlock().toString(16)}`).filter(
      (_, index) => index % 12 === 0,
    );
    const MIRROR_NODE_URL = `${fixture.devnet.mirrorUrl};rate=15`;
    const relay = await fixture.start({ MIRROR_NODE_URL, MIRROR_NODE_TIMEOUT: '40s' });
    const depth = () => relay.metric('rpc_relay_mirror_queue_depth');
    const [busy, other] = [await fixture.open(relay.url, { localAddress: '127.0.0.2' }), await fixture.open(relay.url)];
    for (const block of blocks) void busy.send('eth_getBlockByNumber', block, false);
    await until(async () => (await depth()) >= 30);
    void busy.send('eth_subscribe', 'newHeads');
    await busy.call('eth_chainId');
    await other.subscribe('newHeads');
    expect(await depth()).to.be.above(10);
  });

  it('asks the mirror at most ten times a second for a client that subscribes in a loop', async () => {
    const client = await fixture.open((await fixture.start()).url);
    const startedMs = performance.now();
    for (let count = 0; count < 25; count++) await client.subscribe('logs');
    // The first 20 are not held back.
    expect(performance.now() - startedMs).to.be.above(450);
  });

  it('keeps no subscription whose id was never given out', async () => {
    const relay = await start({ WS_SUBSCRIPTION_LIMIT: '1' });
    const client = await open(relay.url);
    client.write(request(undefined, 'eth_subscribe', 'newHeads'));
    await until(() => relay.metric('rpc_websocket_subscription_times_count'));
    expect(await client.subscribe('newHeads')).to.be.a('string');
  });

  it('refuses bad subscriptions, and any over HTTP', async () => {
    const client = await open();
    const refusals = [
      [['syncing'], -32601, 'no "syncing" subscription in eth namespace'],
      [[], -32602, 'missing value for required argument 0 (kind)'],
      [['logs', true], -32602, 'invalid argument 1 (options): expected a filter object'],
      [['logs', { address: '0x12' }], -32602, 'hex string has length 2, want 40'],
      [['newPendingTransactions', {}], -32602, 'invalid argument 1 (options): expected a boolean'],
    ];
    for (const [params, code, message] of refusals) {
      const error = await client.error('eth_subscribe', ...params);
      expect(error.code).to.equal(code);
      expect(error.message).to.include(message);
    }
    const unsupported = { code: -32601, message: 'notifications not supported' };
    expect(await fixture.relay.error('eth_subscribe', 'newHeads')).to.deep.equal(unsupported);
    expect(await fixture.relay.error('eth_unsubscribe', '0x1')).to.deep.equal(unsupported);
    const { methods } = (await fixture.relay.http('/openrpc')).json;
    expect(methods.map(({ name }) => name)).to.include.members(['eth_subscribe', 'eth_unsubscribe']);
  });

  it('lets ethers deploy, send in a row and listen, while viem watches', async () => {
    const { Token } = compile(new URL('../support/Token.sol', import.meta.url));
    const url = fixture.relay.webSocketUrl;
    const provider = new WebSocketProvider(url);
    own({ close: () => provider.destroy() });
    const viem = createPublicClient({ transport: webSocket(url, { reconnect: false }) });
    own(await viem.transport.getRpcClient());

    const wallet = new Wallet(chain.createAccount().privateKey, provider);
    const token = await new ContractFactory(Token.abi, Token.bytecode, wallet).deploy(100n);
    await token.waitForDeployment();
    const seen = { ethers: [], viem: [], pending: [], blocks: [] };
    const subscribes = () => fixture.relay.metric('rpc_websocket_method_counter', { method: 'eth_subscribe' });
    const before = (await subscribes()) ?? 0;
    await token.on('Transfer', (_from, _to, value) => seen.ethers.push(value));
    const onLogs = (logs) => seen.viem.push(...logs.map(({ args }) => args.value));
    viem.watchContractEvent({ address: token.target, abi: Token.abi, eventName: 'Transfer', onLogs });
    viem.watchPendingTransactions({ onTransactions: (hashes) => seen.pending.push(...hashes) });
    viem.watchBlockNumber({ onBlockNumber: (number) => seen.blocks.push(Number(number)) });
    await until(async () => (await subscribes()) >= before + 4);

    const receipts = [];
    for (const value of [1n, 2n]) receipts.push(await (await token.transfer(stranger().address, value)).wait());
    await until(() => [seen.ethers, seen.viem, seen.pending].every(({ length }) => length >= 2));
    expect(seen).to.deep.include({ ethers: [1n, 2n], viem: [1n, 2n], pending: receipts.map(({ hash }) => hash) });
    expect(seen.blocks).to.include.members(receipts.map(({ blockNumber }) => blockNumber));
  });
});
