import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { MAX_ANSWER_BYTES } from '../../../src/hedera/mirror/pool/decode-answer.js';
import { cleanup } from '../../support/cleanup.js';
import { until } from '../../support/until.js';
import { hang, openPool, reply, stubMirror } from './stub-mirror.js';

const GZIP = { 'content-encoding': 'gzip' };

describe('MirrorPool with one mirror', () => {
  const own = cleanup();
  let mirror;
  beforeEach(async () => (mirror = own(await stubMirror())));
  const open = async (settings?, options?) => own(await openPool([mirror.url], settings, options));

  it('learns the newest block and its age at start', async () => {
    const pool = await open();
    expect(pool.status()).to.eql([{ origin: mirror.url, role: 'rest', healthy: true, blockNumber: 10n, lagMs: 2500 }]);
    await pool.sources(2);
    const metrics = await pool.runtime.registry.metrics();
    expect(metrics).to.include(`rpc_relay_mirror_healthy{mirror="${mirror.url}",role="rest"} 1`);
    expect(metrics).to.include(`rpc_relay_mirror_lag_seconds{mirror="${mirror.url}",role="rest"} 2.5`);
    expect(metrics).to.include(
      'rpc_relay_mirror_response_bucket{le="30000",method="accounts/0.0.2",statusCode="200"} 2',
    );
    expect(mirror.probes).to.have.length(1);
  });

  it('keeps asking a mirror that is down at start', async () => {
    mirror.onProbe = reply(503);
    const pool = await open({}, { ready: false });
    await until(() => mirror.probes.length >= 2);
    expect(pool.status()[0]).to.include({ healthy: false, blockNumber: undefined });
    mirror.onProbe = undefined;
    await until(() => pool.status()[0].blockNumber === 10n);
  });

  it("hands over 206, 400, 404 and 501 as the mirror's word", async () => {
    const pool = await open();
    for (const status of [206, 400, 404, 501]) {
      mirror.next.push(reply(status, {}, 'é'));
      expect(await pool.request({ path: 'x', route: 'x' }, (response) => response)).to.eql({ status, body: 'é' });
    }
  });

  it('takes an answer that came in time while the relay itself was stalled past the deadline', async () => {
    const pool = await open({ MIRROR_NODE_TIMEOUT: 500 });
    mirror.onRead = (response) => {
      response.end('"in time"', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600));
    };
    expect(await pool.get()).to.equal('in time');
  });

  it('posts a body, and inflates gzip', async () => {
    const pool = await open();
    await pool.get('contracts/call', { body: '{"data":"0x"}' });
    mirror.next.push(reply(200, GZIP, gzipSync('{"opcodes":[]}')));
    expect(await pool.get('contracts/results/0x1/opcodes')).to.eql({ opcodes: [] });
    expect(mirror.reads[0]).to.include({ url: '/api/v1/contracts/call', body: '{"data":"0x"}' });
    expect(mirror.reads[0].headers).to.include({ 'content-type': 'application/json' });
    expect(mirror.reads[1].headers).to.include({ 'accept-encoding': 'gzip' });
  });

  for (const [name, fault, reason] of [
    ['a 503', reply(503), 'it answered HTTP 503'],
    ['garbage', reply(200, {}, '<html>'), 'its answer (HTTP 200) could not be read'],
    ['broken gzip', reply(200, GZIP, gzipSync('{}').subarray(0, 12)), 'its answer could not be decompressed'],
    [
      'half a body',
      (response) => response.writeHead(200, { 'content-length': 4 }).write('12', () => response.destroy()),
      'the connection failed (UND_ERR_SOCKET)',
    ],
    ['a reset', (response) => response.socket.resetAndDestroy(), 'the connection failed (ECONNRESET)'],
  ]) {
    it(`retries after ${name}, and fails after four`, async () => {
      const pool = await open();
      const meter = { mirrorCalls: 0 };
      mirror.next.push(fault);
      expect(await pool.get('x', { meter })).to.eql({ from: mirror.url });
      expect(meter.mirrorCalls).to.equal(1);
      mirror.onRead = fault;
      expect(await pool.error()).to.include({ code: -32002, message: `mirror node unavailable: ${reason}` });
      expect(mirror.reads).to.have.length(2 + 4);
      expect(pool.health()).to.eql([true]);
    });
  }

  it('ends a hang at the deadline, and frees its connection', async () => {
    const pool = await open({ MIRROR_NODE_TIMEOUT: 500, MIRROR_NODE_HTTP_MAX_SOCKETS: 1 });
    mirror.onRead = (response) => response.write('{');
    expect((await pool.error()).message).to.equal('mirror node unavailable: it gave no answer within 500 ms');
    mirror.onRead = undefined;
    expect(await until(() => pool.get())).to.eql({ from: mirror.url });
  });

  it('retries a 429 within the deadline, then names the mirror', async () => {
    const pool = await open({ MIRROR_NODE_TIMEOUT: 1000 });
    mirror.onRead = reply(429);
    const errors = await Promise.all([1, 2, 3].map(() => pool.error()));
    expect(errors[0]).to.include({
      code: -32002,
      message: "mirror node unavailable: it is limiting the relay's requests (HTTP 429)",
    });
    expect(mirror.reads.length).to.be.within(4, 12);
    expect(pool.health()).to.eql([true]);
  });

  it('waits as long as Retry-After says, and holds back other reads of that route only', async () => {
    const pool = await open();
    mirror.next.push(reply(429, { 'retry-after': '1' }));
    const first = pool.get('a');
    await until(() => pool.runtime.logs.some(({ route }) => route === 'a'));
    await Promise.all([first, pool.get('a'), pool.get('b')]);
    const [refused, ...later] = mirror.reads;
    expect(later.map(({ url }) => url.at(-1))).to.eql(['b', 'a', 'a']);
    expect(later[1].at - refused.at).to.be.at.least(1000);
  });

  it('does not wait for a Retry-After beyond the deadline', async () => {
    const pool = await open({ MIRROR_NODE_TIMEOUT: 600_000 });
    mirror.next.push(reply(503, { 'retry-after': new Date(Date.now() + 3_600_000).toUTCString() }));
    expect((await pool.error()).message).to.equal('mirror node unavailable: it answered HTTP 503');
    expect(mirror.reads).to.have.length(1);
  });

  it('does not multiply the load on a mirror that is down, and still tries it', async () => {
    const pool = await open();
    mirror.onRead = reply(503);
    await Promise.all(Array.from({ length: 100 }, () => pool.error()));
    expect(mirror.reads).to.have.length(100 + 30);
    expect(pool.health()).to.eql([false]);
    mirror.onRead = undefined;
    await pool.sources(2);
    expect(pool.health()).to.eql([true]);
  });

  it('refuses an answer past the size limit, compressed or not, without asking again', async () => {
    const pool = await open();
    const huge = Buffer.alloc(MAX_ANSWER_BYTES + 1, ' ');
    for (const answer of [reply(200, {}, huge), reply(200, GZIP, gzipSync(huge, { level: 1 }))]) {
      mirror.next.push(answer);
      expect((await pool.error()).message).to.equal('mirror node unavailable: its answer is larger than 32 MiB');
    }
    expect(mirror.reads).to.have.length(2);
  });

  const FRAMINGS = {
    'has a length': (body) => `content-length: ${body.length}\r\n\r\n${body}`,
    'has a length and says that it closes': (body) =>
      `connection: close\r\ncontent-length: ${body.length}\r\n\r\n${body}`,
    'is chunked': (body) => `transfer-encoding: chunked\r\n\r\n${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`,
    'lasts until the connection ends': (body) => `connection: close\r\n\r\n${body}`,
  };
  for (const [framing, frame] of Object.entries(FRAMINGS)) {
    it(`reads all of a long answer that ${framing}, from a mirror that hangs up at once`, async () => {
      // The reading pauses at every 256 KiB, where the first two end.
      for (const bytes of [2 ** 18, 2 ** 21, 2 ** 21 + 1]) {
        const pool = await open();
        const text = 'x'.repeat(bytes - 2);
        mirror.next.push(({ socket }) => socket.end(`HTTP/1.1 200 OK\r\n${frame(`"${text}"`)}`));
        expect((await pool.get()) === text, `${bytes} bytes`).to.equal(true);
      }
    });
  }

  it('bounds the bytes of unfinished answers', async () => {
    const pool = await open();
    const large = Buffer.alloc(MAX_ANSWER_BYTES - 1, ' ');
    mirror.onRead = (response) => response.write(large);
    const { message } = await Promise.race([1, 2, 3, 4, 5].map(() => pool.error()));
    expect(message).to.equal('mirror node unavailable: too many large answers are arriving at once');
  });

  it('sends an urgent request before those that wait', async () => {
    const pool = await open({ MIRROR_NODE_HTTP_MAX_SOCKETS: 1 });
    await Promise.all([pool.get('a'), pool.get('b'), pool.get('c'), pool.get('u', { urgent: true })]);
    expect(mirror.reads.map(({ url }) => url.at(-1))).to.eql(['a', 'u', 'b', 'c']);
  });

  it('refuses at once what its rate could not send in time, and fails the rest on closing', async () => {
    const pool = own(await openPool([`${mirror.url};rate=1`]));
    mirror.onRead = hang;
    const errors = Array.from({ length: 10 }, () => pool.error());
    expect((await errors[9]).message).to.equal('mirror node unavailable: too many requests are waiting for it');
    await pool.close();
    for (const error of [await errors[0], await errors[5], await pool.error()]) {
      expect(error.message).to.equal('mirror node unavailable: the relay is shutting down');
    }
  });

  it('follows no redirect', async () => {
    const elsewhere = own(await stubMirror());
    const pool = await open();
    mirror.onRead = reply(307, { location: `${elsewhere.url}/api/v1/x` });
    expect((await pool.error()).message).to.equal(
      'mirror node unavailable: it answered HTTP 307, and redirects are not followed',
    );
    expect([mirror.reads.length, elsewhere.reads.length]).to.eql([1, 0]);
  });

  it('lets no credential into an error, a log, a metric or its status, even one that the mirror echoes', async () => {
    const url = `${mirror.url.replace('//', '//SECRET:SECRET@')}/SECRET?key=SECRET;x-api-key=SECRET`;
    const pool = own(await openPool([url]));
    const errors = [];
    for (const fault of [reply(404, {}, 'SECRET'), reply(401, {}, 'SECRET'), reply(302, { location: '/SECRET' })]) {
      mirror.onRead = fault;
      errors.push(await pool.error());
    }
    await mirror.close();
    errors.push(await pool.error());
    expect(pool.runtime.logs.map(({ msg }) => msg)).to.include('A mirror is failing');
    const everything = [errors, pool.runtime.logs, pool.status(), await pool.runtime.registry.metrics()];
    expect(inspect(everything, { depth: null, maxStringLength: null })).not.to.match(/secret/i);
  });
});
