import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { cleanup } from '../../support/cleanup.js';
import { startRedis } from '../../support/redis.js';
import { spawnRelay } from '../../support/relay-process.js';
import { rpcClient } from '../../support/rpc-client.js';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';

const MB = 2 ** 20;
/** As many blocks of 1.9 MB as one answer has room for. */
const BLOCKS = 12;
const FULL =
  'relay unavailable: too many large requests or unread answers are in flight: the limit is 96 MiB, and half of that for one caller';
const call = (method, params, id = 1) => ({ jsonrpc: '2.0', id, method, params });
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const post = (body, length = body.length) => `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${length}\r\n\r\n${body}`;
const messagesOf = (replies) => new Set(replies.flatMap(({ json }) => json).map(({ error }) => error?.message));

describe('a relay under overload, with a heap of 256 MB', function () {
  this.timeout(300_000);
  const [own, ownAll] = [cleanup(), cleanup(after)];
  let devnet, mirror, relay, heavy, largeBlock;

  before(async () => {
    devnet = ownAll(await startDevnet());
    const { chain } = devnet.controls;
    mirror = devnet.controls.mirror;
    chain.holdBlocks();
    for (let nonce = 0; nonce < 8; nonce++) {
      const fields = { nonce, to: devnet.accounts[1].address, data: `0x${'00'.repeat(120_000)}`, gasLimit: 3_000_000 };
      await chain.submitEthereum(sign(devnet.accounts[0], fields).raw);
    }
    largeBlock = [`0x${chain.cutBlock().toString(16)}`, true];
    chain.releaseBlocks();
    const patient = { MIRROR_NODE_TIMEOUT: '120000', SERVER_REQUEST_TIMEOUT_MS: '240000' };
    relay = ownAll(await spawnRelay(devnet, { NODE_OPTIONS: '--max-old-space-size=256', ...patient }));
    await until(() => servesOthers().then(() => true), 120_000);
  });
  beforeEach(() => (heavy = own(rpcClient(relay.url, { from: '127.0.0.2' }))));
  afterEach(() => mirror.clearFaults());

  async function servesOthers() {
    const { chain } = devnet.controls;
    const sender = chain.createAccount();
    const { raw, hash } = sign(sender, { to: devnet.accounts[1].address });
    expect(await relay.call('eth_sendRawTransaction', raw)).to.equal(hash);
    await until(() => chain.nonceOf(sender.address) === 1n, 60_000);
  }

  /** A connection that reads nothing until it is told to. */
  async function open(from = '127.0.0.2', { port } = relay) {
    const socket = connect({ port, host: '127.0.0.1', localAddress: from }).on('error', () => {});
    own({ close: () => socket.destroy() });
    await once(socket, 'connect');
    return socket;
  }

  const askForMuch = () => times(BLOCKS, (id) => call('eth_getBlockByNumber', largeBlock, id));
  const hasRoomAgain = () => until(async () => (await heavy.post(askForMuch())).json.every(({ result }) => result));
  const outsideHeap = () => relay.metric('rpc_relay_nodejs_external_memory_bytes');

  /** Calls that wait for the mirror until all that will be refused have been. */
  async function whileMirrorHangs(count, send, refusals) {
    mirror.inject({ fail: 'hang', path: '/contracts/call', count: Infinity });
    const replies = [];
    const all = Promise.all(times(count, async (n) => replies.push(await send(n))));
    await Promise.race([all, until(() => replies.length >= refusals, 120_000)]);
    const refused = [...replies];
    await servesOthers();
    mirror.clearFaults();
    await all;
    return refused;
  }
  const slowCall = (n, padding) =>
    call('eth_call', [{ to: devnet.accounts[1].address, gas: `0x${(30_000 + n).toString(16)}`, padding }]);

  for (const [what, padding, encode] of [
    ['a megabyte of text', 'x'.repeat(MB - 500)],
    ['29,000 empty objects', times(29_000, () => ({}))],
    ['a compressed megabyte', 'x'.repeat(MB - 500), gzipSync],
  ]) {
    it(`sheds 300 waiting calls that each carry ${what}`, async () => {
      const send = (n) => {
        const body = JSON.stringify(slowCall(n, padding));
        return encode ? heavy.post(encode(body), { 'content-encoding': 'gzip' }) : heavy.post(body);
      };
      expect(messagesOf(await whileMirrorHangs(300, send, 270))).to.eql(new Set([FULL]));
      await hasRoomAgain();
    });
  }

  it('sheds such calls on a WebSocket too, each under its own id', async () => {
    const socket = new WebSocket(relay.url.replace('http', 'ws'), { localAddress: '127.0.0.2' });
    own({ close: () => socket.terminate() });
    await once(socket, 'open');
    const waiting = [];
    socket.on('message', (text) => waiting[JSON.parse(text).id]({ json: JSON.parse(text) }));
    const send = (id) => {
      socket.send(JSON.stringify({ ...slowCall(id, 'x'.repeat(MB - 500)), id }));
      return new Promise((resolve) => (waiting[id] = resolve));
    };
    expect(messagesOf(await whileMirrorHangs(100, send, 70))).to.eql(new Set([FULL]));
  });

  it("sheds one client's heavy batches, and carries another's sends meanwhile", async () => {
    const send = (batch) => heavy.post(times(100, (n) => slowCall(100 * batch + n)));
    const refused = messagesOf(await whileMirrorHangs(60, send, 45));
    expect([...refused].join()).to.match(/^relay unavailable: more than 1000 calls from one \w+ are in flight$/);
  });

  for (const store of ['memory', 'Redis']) {
    it(`outlives two million pipelined requests, with limits in ${store}, and then serves a pipeline whole`, async () => {
      const REDIS_URL = store === 'Redis' ? own(await startRedis()).url : '';
      const limits = { RATE_LIMIT_DISABLED: 'false', TIER_2_RATE_LIMIT: '1000000000', REDIS_URL };
      const flooded = own(await spawnRelay(devnet, { NODE_OPTIONS: '--max-old-space-size=256', ...limits }));
      const request = post(JSON.stringify(call('eth_chainId')));
      const flood = Buffer.from(request.repeat(20_000));
      const sockets = await Promise.all(times(100, () => open('127.0.0.2', flooded)));
      // Each has been answered, so that it stands as a client in the middle of its work does.
      await Promise.all(sockets.map((socket) => (socket.write(request), once(socket, 'data'))));
      const heard = sockets.map((socket) => new Promise((resolve) => socket.on('data', resolve).on('close', resolve)));
      for (const socket of sockets) socket.write(flood);
      await Promise.all(heard);
      for (const socket of sockets) socket.destroy();
      expect(await until(() => flooded.call('eth_chainId'), 60_000)).to.equal('0x12a');

      const client = await open('127.0.0.2', flooded);
      let answers = '';
      client.on('data', (chunk) => (answers += chunk));
      for (const count of [5000, 10_000]) {
        client.write(request.repeat(5000));
        await until(() => answers.split('"0x12a"').length === count + 1);
      }
    });
  }

  it('refuses a megabyte of tiny values without checking each', async () => {
    const zeros = times(500_000, () => 0);
    const bodies = [zeros, call('eth_call', [{ accessList: zeros }])].map((body) => JSON.stringify(body));
    const replies = await Promise.all(times(20, (n) => heavy.post(bodies[n % 2])));
    expect(messagesOf(replies)).to.eql(new Set(['request has more than 30000 values']));
  });

  for (const [kind, start] of [
    ['declare their length', post('x'.repeat(MB - 1), MB)],
    [
      'come in chunks',
      `POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nfffff\r\n${'x'.repeat(MB - 2)}`,
    ],
  ]) {
    it(`holds no more for 600 uploads that ${kind} and never end than for 100`, async () => {
      const bytes = Buffer.from(start);
      const answers = [];
      for (let n = 0; n < 600; n++) {
        const socket = await open(`127.0.1.${1 + (n % 3)}`);
        socket.once('data', (answer) => answers.push(String(answer)));
        await new Promise((resolve) => socket.write(bytes, resolve));
      }
      await until(() => answers.length >= 500, 60_000);
      expect(answers.filter((answer) => !answer.includes(FULL))).to.eql([]);
      await servesOthers();
      expect(await outsideHeap()).to.be.below(300 * MB);
    });
  }

  it('holds a bounded amount for 100 clients that each ask for 23 MB and read nothing', async () => {
    await hasRoomAgain();
    const sockets = await Promise.all(times(100, (n) => open(`127.0.1.${1 + (n % 3)}`)));
    // Twice, so that the second answer waits behind the first.
    for (const socket of sockets) socket.write(post(JSON.stringify(askForMuch())).repeat(2));
    await Promise.all(sockets.map((socket) => once(socket, 'readable')));
    await servesOthers();
    expect(await outsideHeap()).to.be.below(300 * MB);

    for (const socket of sockets) socket.destroy();
    heavy = own(rpcClient(relay.url, { from: '127.0.1.1' }));
    await hasRoomAgain();
  });

  it('tells the connection past 10,000 why it is refused, and still lets another address in', async () => {
    for (let opened = 0; opened < 10_000; opened += 250) {
      const sockets = await Promise.all(times(250, () => open()));
      // An answer shows that the relay has taken the connection, which then stays as a pool's would.
      await Promise.all(
        sockets.map(
          (socket) => socket.write('GET /health/liveness HTTP/1.1\r\nHost: a\r\n\r\n') && once(socket, 'data'),
        ),
      );
    }
    const error = { code: -32002, message: 'relay unavailable: more than 10000 connections are open' };
    const { status, json } = await heavy.post(call('eth_chainId'));
    expect([status, json]).to.eql([503, { jsonrpc: '2.0', id: null, error }]);
    expect(await own(rpcClient(relay.url, { from: '127.0.0.3' })).call('eth_chainId')).to.equal('0x12a');
    await servesOthers();
  });

  it('finishes a large answer to a slow reader when it is stopped', async () => {
    await hasRoomAgain();
    const socket = await open();
    socket.write(post(JSON.stringify(askForMuch())));
    await once(socket, 'readable');
    relay.child.kill('SIGTERM');
    await until(() =>
      open().then(
        () => false,
        () => true,
      ),
    );
    const [, body] = Buffer.concat(await socket.toArray())
      .toString()
      .split('\r\n\r\n');
    expect(JSON.parse(body).map(({ result }) => result.transactions.length)).to.eql(times(BLOCKS, () => 8));
    expect(await relay.exited).to.equal(0);
  });
});
