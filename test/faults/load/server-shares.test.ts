import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { connect, request } from '../../server/websocket-client.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';
import { until } from '../../support/until.js';
import { sign } from '../../support/wallet.js';

const MB = 2 ** 20;
const ADMIN_API_KEY = 'an-admin-key-for-tests';
const MEMORY_LIMIT = 'the limit is 96 MiB, and half of that for one caller';
const OTHER = { 'x-forwarded-for': '2001:db8:2::1' };
/** Init code that logs 65,536 zero bytes, which is 131 kB of JSON: PUSH3 0x010000, PUSH1 0, LOG0. */
const LARGE_LOG = '620100006000a0';
/** Init code that emits an empty log: PUSH0, PUSH0, LOG0. */
const EMPTY_LOG = '5f5fa0';

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const ipv4 = (n) => `198.18.${n >> 8}.${n & 255}`;
const head = (headers, length) => {
  const lines = Object.entries({ host: 'a', ...headers, 'content-length': length }).map((pair) => pair.join(': '));
  return ['POST / HTTP/1.1', ...lines, '', ''].join('\r\n');
};
const post = (headers, body) => head(headers, body.length) + body;
const CHAIN_ID = JSON.stringify(request(1, 'eth_chainId'));

/** Like `Promise.all` over `times`, but 250 at a time, so that the relay's listen backlog does not overflow. */
async function inWaves(count, make) {
  const results = [];
  while (results.length < count) {
    const start = results.length;
    results.push(...(await Promise.all(times(Math.min(250, count - start), (n) => make(start + n)))));
  }
  return results;
}

describe("one caller's share of the server, at the default limits", function () {
  this.timeout(120_000);
  const [own, ownAll] = [cleanup(), cleanup(after)];
  let devnet, relay, key;

  /** For each kind of caller, the headers of its nth client. The test plays the trusted proxy. */
  const CALLERS = {
    'an API key from many IPs': (n) => ({ 'x-api-key': key, 'x-forwarded-for': ipv4(n) }),
    'an IPv6 /48': (n) => ({ 'x-forwarded-for': `2001:db8:1:${n.toString(16)}::1` }),
    'an identity from many IPs': (n) => ({ 'x-user': 'heavy', 'x-forwarded-for': ipv4(n) }),
    'an IP': () => ({ 'x-forwarded-for': ipv4(1) }),
  };
  const [BY_KEY, BY_SITE, , BY_IP] = Object.values(CALLERS);
  /** The callers that consist of many clients, each of which has limits of its own. */
  const MANY_CLIENTS = Object.entries(CALLERS).slice(0, 2);

  before(async () => {
    devnet = ownAll(await startDevnet());
    const settings = { TRUSTED_PROXIES: '127.0.0.1', RATE_LIMIT_IDENTITY: 'header:x-user', ADMIN_API_KEY };
    relay = ownAll(await spawnRelay(devnet, { ...settings, MIRROR_NODE_TIMEOUT: '50s' }));
    const headers = { authorization: `Bearer ${ADMIN_API_KEY}` };
    ({ key } = (await relay.http('/admin/keys', { method: 'POST', headers, body: { owner: 'heavy' } })).json);
  });
  afterEach(() => devnet.controls.mirror.clearFaults());
  beforeEach(() => until(async () => (await relay.metric('rpc_websocket_active_connections')) === 0));

  const openWebSocket = async (headers, options) => own(await connect(relay.url, { headers, ...options }));

  async function openTcp(localAddress) {
    const socket = connectTcp({ port: relay.port, host: '127.0.0.1', localAddress }).on('error', () => {});
    own({ close: () => socket.destroy() });
    await once(socket, 'connect');
    return socket;
  }

  /** Opens a socket with `count` identical subscriptions. `errors` has the messages of those that were refused. */
  async function subscriber(headers, count, ...params) {
    const client = await openWebSocket(headers);
    const answers = await client.exchange(JSON.stringify(times(count, (n) => request(n, 'eth_subscribe', ...params))));
    return { ...client, errors: answers.flatMap(({ error }) => error?.message ?? []) };
  }

  /** Emits logs in a block of their own. */
  async function emit(initCode) {
    const { chain } = devnet.controls;
    const { raw } = sign(chain.createAccount(), { data: `0x${initCode}`, gasLimit: 15_000_000 });
    expect((await chain.submitEthereum(raw)).status).to.equal('SUCCESS');
  }

  describe('memory', () => {
    const padded = JSON.stringify({ ...request(1, 'eth_chainId'), padding: 'x'.repeat(MB - 500) });

    for (const [who, headersOf] of Object.entries(CALLERS)) {
      it(`gives half to the uploads of ${who}`, async () => {
        const sockets = await inWaves(200, () => openTcp());
        const answers = [];
        for (const [n, socket] of sockets.entries()) {
          socket.once('data', (answer) => answers.push(String(answer))).write(head(headersOf(n), MB));
        }
        await until(() => answers.length >= 152);
        expect((await relay.post(padded, OTHER)).json.result).to.equal('0x12a');
        expect(answers.filter((answer) => answer.includes(MEMORY_LIMIT))).to.have.length(152);
      });

      it(`gives half to the unfinished WebSocket messages of ${who}`, async () => {
        const closes = [];
        for (let n = 0; n < 100; n++) {
          const { socket, closed } = await openWebSocket(headersOf(n), { generateMask: (mask) => mask.fill(0) });
          void closed.then((close) => closes.push(close));
          await new Promise((resolve) => socket.send(padded, { fin: false }, resolve));
        }
        await until(() => closes.length >= 50);
        expect((await (await openWebSocket(OTHER)).exchange(padded)).result).to.equal('0x12a');
        const reason = `too many large messages are arriving: ${MEMORY_LIMIT}`;
        for (const close of closes) expect(close).to.eql({ code: 1013, reason });
        expect(closes).to.have.length.below(60);
      });
    }

    it('is given back after each WebSocket message, however the message is split', async () => {
      // Another socket has a part of the budget, because a socket that is alone may exceed it.
      (await openWebSocket(OTHER)).socket.send(padded, { fin: false });
      const client = await openWebSocket(BY_IP(), { generateMask: (mask) => mask.fill(0) });
      for (let n = 0; n < 60; n++) {
        client.socket.send(padded.slice(0, n * 10_000), { fin: false });
        client.socket.ping();
        expect((await client.exchange(padded.slice(n * 10_000))).result).to.equal('0x12a');
      }
    });
  });

  describe('HTTP connections', () => {
    it('keeps the reserve from a caller behind the proxy', async () => {
      async function ask(headers) {
        const socket = await openTcp();
        socket.write(post(headers, CHAIN_ID));
        return String(await once(socket, 'data'));
      }
      await inWaves(10_000, (n) => ask(BY_KEY(n)));
      // Connections of earlier tests may close meanwhile, and the next requests then take their places. So ask again
      // until the relay is full.
      let refusals = [];
      for (let round = 0; round < 5 && refusals.length <= 90; round++) {
        refusals = (await inWaves(100, (n) => ask(BY_KEY(n)))).filter((answer) => !answer.includes('"0x12a"'));
      }
      expect(refusals).to.have.length.above(90);
      for (const refusal of refusals) {
        expect(refusal).to.match(/^HTTP\/1.1 503 .*Connection: close/s);
        expect(refusal).to.include('relay unavailable: more than 10000 connections are open');
      }
      expect(await ask(OTHER)).to.include('"0x12a"');
      expect(await (await openWebSocket(OTHER)).call('eth_chainId')).to.equal('0x12a');
    });

    it('leaves room for pipelined requests when an API key pipelines from many IPs', async () => {
      // Each pipeline waits behind a call that hangs.
      devnet.controls.mirror.inject({ fail: 'hang', path: '/contracts/call', count: Infinity });
      const slow = JSON.stringify(request(1, 'eth_call', { to: devnet.accounts[1].address }));
      const pipeline = (headers, first, count) => post(headers, first) + post(headers, CHAIN_ID).repeat(count);
      const answered = () => relay.metric('rpc_relay_method_response_count', { method: 'eth_chainId' });
      let dropped = 0;
      // Each pipeline fits in one TCP segment. Node.js stops reading a socket once its responses back up, so it might
      // never read a second segment.
      for (let n = 0; n < 60; n++) {
        const before = (await answered()) ?? 0;
        const socket = (await openTcp(`127.0.1.${n + 1}`)).resume();
        socket.write(pipeline({ 'x-api-key': key }, slow, 150));
        await until(async () => socket.closed || (await answered()) >= before + 150);
        if (socket.closed) dropped++;
      }
      // The caller's share is about 6,000 requests.
      expect(dropped).to.equal(20);

      const other = await openTcp();
      let answers = '';
      other.on('data', (chunk) => (answers += chunk)).write(pipeline(OTHER, CHAIN_ID, 999));
      await until(() => answers.split('"0x12a"').length === 1001);
    });
  });

  describe('WebSocket connections', () => {
    for (const [who, headersOf] of MANY_CLIENTS) {
      it(`gives half to ${who}`, async () => {
        await inWaves(2500, (n) => openWebSocket(headersOf(n)));
        expect(await (await openWebSocket(headersOf(2500))).closed).to.eql({
          code: 4001,
          reason: 'too many connections from one caller: the limit is 2500',
        });
        expect(await (await openWebSocket(OTHER)).call('eth_chainId')).to.equal('0x12a');
      });
    }
  });

  describe('subscriptions', () => {
    for (const [who, headersOf] of [
      ['an IP', BY_IP],
      ['an API key from many IPs', BY_KEY],
    ]) {
      it(`gives half to ${who}`, async () => {
        for (let n = 0; n < 250; n += 10) {
          const clients = await Promise.all(times(10, (more) => subscriber(headersOf(n + more), 100, 'logs')));
          expect(clients.flatMap(({ errors }) => errors)).to.eql([]);
        }
        expect((await subscriber(headersOf(250), 1, 'newHeads')).errors).to.eql([
          'too many subscriptions of one caller: the limit is 25000',
        ]);
        expect((await subscriber(OTHER, 100, 'newHeads')).errors).to.eql([]);
      });
    }

    for (const [who, headersOf] of MANY_CLIENTS) {
      it(`gives half of the addresses and topics to ${who}`, async () => {
        const filter = { address: times(1000, (n) => `0xa${n.toString(16).padStart(39, '0')}`) };
        for (let n = 0; n < 5; n++) expect((await subscriber(headersOf(n), 20, 'logs', filter)).errors).to.eql([]);
        expect((await subscriber(headersOf(5), 1, 'logs', filter)).errors).to.eql([
          'too many addresses and topics in the subscriptions of one caller: the limit is 100000',
        ]);
        expect((await subscriber(OTHER, 20, 'logs', filter)).errors).to.eql([]);
      });
    }
  });

  describe('notifications', () => {
    /** Opens 5,000 subscriptions to every log. Its sockets count their notifications, and keep none. */
    async function busyCaller() {
      const caller = { notified: 0, closes: [] };
      for (let n = 0; n < 50; n += 10) {
        const clients = await Promise.all(times(10, (more) => subscriber(BY_SITE(n + more), 100, 'logs')));
        for (const { socket, closed, errors } of clients) {
          expect(errors).to.eql([]);
          socket.removeAllListeners('message').on('message', () => caller.notified++);
          void closed.then((close) => caller.closes.push(close));
        }
      }
      return caller;
    }

    it("delivers another caller's logs without waiting for a caller with 5,000 subscriptions", async () => {
      const busy = await busyCaller();
      const other = await openWebSocket(OTHER);
      const id = await other.subscribe('logs');
      await emit(EMPTY_LOG.repeat(40));
      await emit(EMPTY_LOG);
      await other.untilEvents(id, 41);
      expect(busy.notified).to.be.below(20 * 5000);
      await until(() => busy.notified === 41 * 5000, 60_000);
      expect(busy.closes).to.eql([]);
    });

    it('closes the sockets of a caller whose notifications cannot keep up, and skips none of the others', async () => {
      const busy = await busyCaller();
      const other = await openWebSocket(OTHER);
      const id = await other.subscribe('logs');
      await emit(EMPTY_LOG.repeat(1000));
      const logs = await other.untilEvents(id, 1000);
      expect(logs.map(({ logIndex }) => Number(logIndex))).to.eql(times(1000, (n) => n));
      await until(() => busy.closes.length === 50);
      const reason = 'too many notifications are waiting: one caller may have 32 MiB';
      expect(busy.closes).to.eql(times(50, () => ({ code: 1011, reason })));
    });

    it("drops the sockets of the caller with the most unread data, and not another's larger socket", async () => {
      const drops = () => relay.output.stdout.split('\n').filter((line) => line.includes('Dropped a WebSocket'));
      // Each of the heavy caller's sockets is sent 13 MB, and the other caller's one socket 26 MB.
      const heavy = await Promise.all(times(16, (n) => subscriber(BY_KEY(n), 10, 'logs')));
      const other = await subscriber(OTHER, 20, 'logs');
      for (const { socket } of [...heavy, other]) socket.pause();
      await emit(LARGE_LOG.repeat(10));
      await until(() => drops().length >= 3);

      other.socket.resume();
      await until(() => other.received.length === 1 + 20 * 10);
      expect(drops().filter((line) => !line.includes('198.18.'))).to.eql([]);
    });
  });
});
