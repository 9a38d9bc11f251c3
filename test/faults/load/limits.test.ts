import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { connect } from 'node:net';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import sinon from 'sinon';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { cleanup } from '../../support/cleanup.js';
import { startRelay } from '../../support/relay.js';
import { until } from '../../support/until.js';

const MB = 2 ** 20;
const call = (id, method = 'eth_chainId', params = []) => ({ jsonrpc: '2.0', id, method, params });
const post = (body) => `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

describe('limits, as a client meets them', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, relay;

  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet));
  });

  function open({ url }, text) {
    const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
    own({ close: () => socket.destroy() });
    socket.write(text);
    return socket;
  }

  it('tells a client that is still uploading that its body is too large', async () => {
    const large = Buffer.alloc(20 * MB, ' ');
    const fast = { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } };
    const uploads = [
      { body: large },
      { body: new Blob([large]).stream(), duplex: 'half' },
      { body: gzipSync(large), headers: { 'content-encoding': 'gzip' } },
      { body: brotliCompressSync(large, fast), headers: { 'content-encoding': 'br' } },
    ];
    for (const upload of uploads) {
      const response = await fetch(relay.url, { method: 'POST', ...upload });
      expect([response.status, (await response.json()).error.message]).to.eql([
        413,
        `request body too large: the limit is ${MB} bytes`,
      ]);
    }
    // As Python's clients do, this one reads nothing until it has written everything.
    const socket = open(relay, '');
    expect(await new Promise((resolve) => socket.write(post(String(large)), resolve))).not.to.be.an('error');
    expect(String(await once(socket, 'data'))).to.match(/^HTTP\/1.1 413 /);
  });

  it('takes the largest filter that geth takes, and a body at the limit', async () => {
    const many = (digits) => Array.from({ length: 1000 }, (_, n) => `0x${String(n).padStart(digits, 'a')}`);
    expect(
      await relay.call('eth_getLogs', { address: many(40), topics: [many(64), many(64), many(64), many(64)] }),
    ).to.eql([]);
    expect((await relay.post(JSON.stringify(call(1)).padEnd(MB))).json.result).to.equal('0x12a');
  });

  it('refuses the calls of a batch whose answers do not fit, results and reverts alike', async () => {
    const data = `0x${'00'.repeat(MB)}`;
    const reverted = { _status: { messages: [{ message: 'CONTRACT_REVERT_EXECUTED', data }] } };
    for (const [status, answer] of [
      [200, { result: data }],
      [400, reverted],
    ]) {
      devnet.controls.mirror.inject({ status, body: JSON.stringify(answer), path: '/contracts/call', count: Infinity });
      const params = [{ to: devnet.accounts[0].address, data: `0x0${status}` }];
      const { json } = await relay.post(Array.from({ length: 13 }, (_, id) => call(id, 'eth_call', params)));
      devnet.controls.mirror.clearFaults();
      expect(
        json.filter(({ error }) => error?.message === 'response too large: the limit is 25000000 bytes'),
      ).to.have.length(2);
    }
  });

  it('answers huge headers with 431, and slow headers or a slow body with 408', async () => {
    const hasty = own(await startRelay(devnet, { SERVER_REQUEST_TIMEOUT_MS: '1000' }));
    const statusOf = async (...request) => /^HTTP\/1.1 (\d+)/.exec(await once(open(...request), 'data'))[1];
    const statuses = await Promise.all([
      statusOf(relay, `POST / HTTP/1.1\r\nHost: ${'a'.repeat(17_000)}\r\n\r\n`),
      statusOf(hasty, 'POST / HTTP/1.1\r\nHost'),
      statusOf(hasty, post('{}').slice(0, -1)),
    ]);
    expect(statuses).to.eql(['431', '408', '408']);
  });

  it('drops a client that reads none of its answer', async () => {
    const hasty = own(await startRelay(devnet, { SERVER_REQUEST_TIMEOUT_MS: '1000', INPUT_SIZE_LIMIT: '20' }));
    // Such a client cannot see the end of its connection, so the relay's side is watched.
    const served = [];
    const note = ({ request, socket }) => request.headers['content-length'] > MB && served.push(socket);
    subscribe('http.server.request.start', note);
    own({ close: () => unsubscribe('http.server.request.start', note) });
    open(hasty, post(JSON.stringify(call('x'.repeat(16 * MB)))));
    await until(() => served[0].destroyed, 60_000);
  });

  it('answers a request that a kept-alive connection carries as the relay stops, and ends that connection', async () => {
    const stopping = await startRelay(devnet);
    const request = post(JSON.stringify(call(1)));
    const socket = open(stopping, request);
    await once(socket, 'data');
    const unused = open(stopping, '').resume();
    await once(unused, 'connect');
    // Idle connections get their moment of grace, however slow this machine is.
    const clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'], shouldClearNativeTimers: true });
    own({ close: () => clock.restore() });
    const stopped = stopping.close();
    await until(() =>
      once(open(stopping, ''), 'connect').then(
        () => false,
        () => true,
      ),
    );
    socket.write(request);
    expect(String(await socket.toArray())).to.match(/^HTTP\/1.1 200 .*Connection: close.*"0x12a"/s);
    clock.tick(500);
    await until(() => unused.closed, 5000);
    await stopped;
  });
});
